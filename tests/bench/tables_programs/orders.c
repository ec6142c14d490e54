/* Writes the orders of tables.py: `orders csv|jsonl plain|rich ROWS`. The same arguments give the same bytes.
 * Plain orders have 20 short values. Rich ones have 12, with quoted commas, quotes, accents, missing values
 * and, in JSON, spaces, nested values and keys that come and go. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_json;
static bool is_rich;
static bool is_header;
static int values_in_row;

static unsigned below(unsigned limit) {
  static uint64_t state;
  uint64_t x = state += 0x9e3779b97f4a7c15;
  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
  x = (x ^ x >> 27) * 0x94d049bb133111eb;
  return (unsigned)((x ^ x >> 31) % limit);
}

static void put_text(const char* text) {
  while (*text != '\0')
    putchar_unlocked(*text++);
}

static void put_digits(unsigned number, int least) {
  if (number >= 10 || least > 1)
    put_digits(number / 10, least - 1);
  putchar_unlocked((char)('0' + number % 10));
}

/* False if only the name is wanted. */
static bool start_value(const char* name) {
  put_text(values_in_row++ == 0 ? "" : is_json && is_rich ? ", " : ",");
  if (is_json)
    put_text("\"");
  if (is_json || is_header)
    put_text(name);
  if (is_json)
    put_text(is_rich ? "\": " : "\":");
  return !is_header;
}

static void integer(const char* name, unsigned limit) {
  if (start_value(name))
    put_digits(below(limit), 1);
}

/* Quarters, so that their sum is the same in any order. */
static void decimal(const char* name, unsigned limit) {
  if (!start_value(name))
    return;
  put_digits(below(limit), 1);
  put_text(".");
  put_digits(25 * below(4), 2);
}

static void words(const char* name, unsigned most, const char* const choices[8]) {
  if (!start_value(name))
    return;
  put_text(is_json || is_rich ? "\"" : "");
  for (unsigned left = 1 + below(most); left > 0; --left) {
    put_text(choices[below(8)]);
    put_text(left > 1 ? " " : "");
  }
  put_text(is_json || is_rich ? "\"" : "");
}

static void put_order(void) {
  static const char* const regions[] = {"north", "south",  "east",    "west",
                                        "north", "centre", "islands", "abroad"};
  static const char* const names[] = {"bolt",    "bracket", "hinge",  "gasket",
                                      "spindle", "washer",  "flange", "rivet"};
  const char* const prose[] = {
      "deliver",  "after six,", "to the",    "café", is_json ? "\\\"rear\\\"" : "\"\"rear\"\"",
      "entrance", "please:",    "ring twice"};
  values_in_row = 0;
  put_text(is_json ? "{" : "");
  integer("id", 1000000000);
  words("customer", 2, names);
  words("region", 1, regions);
  if (is_rich) {
    words("remark", 24, prose);
    if (!is_json)
      words("tags", 3, names);
    else if (below(4) != 0 && start_value("tags"))
      put_text((const char*[]){"[]", "[\"new\"]", "[\"new\", {\"by\": [1, 2]}]"}[below(3)]);
  } else {
    for (int i = 0; i < 3; ++i) {
      integer((const char*[]){"store", "aisle", "shelf"}[i], 1000);
      words((const char*[]){"item", "kind", "maker"}[i], 1, names);
      decimal((const char*[]){"width", "height", "weight"}[i], 100);
    }
    integer("batch", 100000);
  }
  integer("quantity", 20);
  if (is_rich && !is_header && below(10) == 0 && start_value("price"))
    put_text(is_json ? "null" : "");
  else
    decimal("price", is_rich ? 10000000 : 1000);
  decimal("discount", 10);
  decimal("tax", 100);
  words("carrier", 1, names);
  integer("days", 30);
  words("status", 1, regions);
  put_text(is_json ? "}\n" : "\n");
}

int main(int argc, char** argv) {
  if (argc != 4)
    return 2;
  is_json = strcmp(argv[1], "jsonl") == 0;
  is_rich = strcmp(argv[2], "rich") == 0;
  is_header = !is_json;
  for (long rows = strtol(argv[3], NULL, 10) + is_header; rows > 0; --rows) {
    put_order();
    is_header = false;
  }
  return fflush(stdout) != 0;
}
