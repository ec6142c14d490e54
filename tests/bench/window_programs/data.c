/* Writes the inputs of windows.py: `data clicks|log|events|campaigns COUNT`. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { ADS = 1000, CAMPAIGNS = 100 };
static const long first_second = 1798206936;

static long below(long limit) {
  static uint64_t state = 1;
  state = state * 6364136223846793005U + 1442695040888963407U;
  return (long)(state >> 33) % limit;
}

static void print_uuid(long number) {
  const uint64_t bits = (uint64_t)(number + 1) * 0x9e3779b97f4a7c15U;
  printf("%08x-%04x-4%03x-8%03x-%012lx", (unsigned)(bits >> 32), (unsigned)(bits >> 16) & 0xffff,
         (unsigned)bits & 0xfff, (unsigned)(bits >> 20) & 0xfff, (unsigned long)(bits * bits >> 16));
}

/* 100 clicks a second. 20,000 visits are under way at a time, and each has about ten clicks. */
static void print_clicks(long count) {
  static long users[20000];
  puts("time,user,page,bytes");
  for (long i = 0; i < count; i++) {
    long* user = &users[below(20000)];
    if (*user == 0 || below(10) == 0)
      *user = 1 + below(1000000);
    printf("%ld,user%ld,/page/%ld,%ld\n", first_second + i / 100, *user, below(100), below(50000));
  }
}

static void print_log(long count) {
  for (long i = 0; i < count; i++) {
    const time_t second = first_second + i / 200 - below(5);
    char date[32];
    strftime(date, sizeof date, "%d/%b/%Y:%H:%M:%S +0000", gmtime(&second));
    printf("198.51.100.%ld - - [%s] \"GET /products/%ld?ref=home HTTP/1.1\" %d %ld \"https://example.com/\" "
           "\"Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0\"\n",
           below(256), date, below(100000), below(100) == 0 ? 503 : 200, below(50000));
  }
}

static void print_events(long count) {
  static const char* const types[] = {"view", "click", "purchase"};
  for (long i = 0; i < count; i++) {
    const char* const names[] = {"{\"user_id\": \"", "\", \"page_id\": \"", "\", \"ad_id\": \""};
    for (int id = 0; id < 3; id++) {
      fputs(names[id], stdout);
      print_uuid(below(id == 2 ? ADS : 1000000));
    }
    printf("\", \"ad_type\": \"banner\", \"event_type\": \"%s\", \"event_time\": \"%ld\", \"ip_address\": "
           "\"192.0.2.1\"}\n",
           types[below(3)], first_second * 1000 + i / 10 - below(50));
  }
}

static void print_campaigns(void) {
  puts("ad_id,campaign_id");
  for (long ad = 0; ad < ADS; ad++) {
    print_uuid(ad);
    putchar(',');
    print_uuid(ADS + ad % CAMPAIGNS);
    putchar('\n');
  }
}

int main(int argc, char** argv) {
  if (argc != 3)
    return 2;
  const long count = strtol(argv[2], NULL, 10);
  if (strcmp(argv[1], "clicks") == 0)
    print_clicks(count);
  else if (strcmp(argv[1], "log") == 0)
    print_log(count);
  else if (strcmp(argv[1], "events") == 0)
    print_events(count);
  else
    print_campaigns();
  return 0;
}
