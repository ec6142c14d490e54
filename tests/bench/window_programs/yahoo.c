/* The Yahoo query by hand, on one core. It knows that events come in order, and that campaigns are few. */
#include "ad_events.h"

#include <stdio.h>
#include <stdlib.h>

static void print_window(long start, long* views) {
  for (int campaign = 0; campaign < CAMPAIGNS; campaign++) {
    if (views[campaign] != 0)
      printf("%ld,%d,%ld\n", start, campaign, views[campaign]);
    views[campaign] = 0;
  }
}

int main(int argc, char** argv) {
  const long count = strtol(argv[argc - 1], NULL, 10);
  long views[CAMPAIGNS] = {0};
  long start = 0;
  make_events();
  puts("start,campaign,views");
  for (long i = 0; i < count; i++) {
    const struct event* event = &events[i % EVENTS];
    if (strcmp(event->event_type, "view") != 0)
      continue;
    const long time = i / EVENTS_A_MILLISECOND;
    if (time >= start + WINDOW) {
      print_window(start, views);
      start = time / WINDOW * WINDOW;
    }
    views[slots[slot_of(event->ad_id)].campaign]++;
  }
  print_window(start, views);
  return 0;
}
