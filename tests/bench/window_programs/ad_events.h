/* The Yahoo streaming benchmark's events in memory, and its table of ads, for both of its programs. The
 * fields are text, as in that benchmark. */
#include <stdint.h>
#include <string.h>

enum {
  EVENTS = 1 << 18,
  ADS = 1000,
  CAMPAIGNS = 100,
  SLOTS = 4096,
  EVENTS_A_MILLISECOND = 100,
  WINDOW = 10000
};
enum { UUID = 36 };

struct event {
  char user_id[UUID + 1], page_id[UUID + 1], ad_id[UUID + 1], ad_type[17], event_type[9], ip_address[16];
};

static struct event events[EVENTS];
static struct {
  char ad_id[UUID + 1];
  int campaign;
} slots[SLOTS];

static inline uint64_t scrambled(uint64_t x) {
  x = (x ^ x >> 31) * 0x9e3779b97f4a7c15U;
  return (x ^ x >> 29) * 0xbf58476d1ce4e5b9U;
}

static inline void spell_uuid(char* text, uint64_t number) {
  const uint64_t high = scrambled(2 * number + 1);
  const uint64_t low = scrambled(2 * number + 2);
  for (int at = 0, digit = 0; at < UUID; at++) {
    if (at == 8 || at == 13 || at == 18 || at == 23) {
      text[at] = '-';
    } else {
      text[at] = "0123456789abcdef"[(digit < 16 ? high : low) >> digit % 16 * 4 & 15];
      digit++;
    }
  }
}

static inline size_t slot_of(const char* ad_id) {
  uint64_t hash = 0;
  for (int at = 0; at < UUID; at += 4) {
    uint32_t word;
    memcpy(&word, ad_id + at, sizeof word);
    hash = hash * 31 + word;
  }
  size_t at = (scrambled(hash) >> 40) % SLOTS;
  while (slots[at].ad_id[0] != 0 && memcmp(slots[at].ad_id, ad_id, UUID) != 0)
    at = (at + 1) % SLOTS;
  return at;
}

static inline void make_events(void) {
  static const char ad_types[][17] = {"banner", "modal", "sponsored-search", "mail", "mobile"};
  static const char event_types[][9] = {"view", "click", "purchase"};
  static char ads[ADS][UUID + 1];
  for (int ad = 0; ad < ADS; ad++) {
    spell_uuid(ads[ad], ad);
    const size_t at = slot_of(ads[ad]);
    memcpy(slots[at].ad_id, ads[ad], UUID);
    slots[at].campaign = ad % CAMPAIGNS;
  }
  for (uint64_t i = 0; i < EVENTS; i++) {
    const uint64_t dice = scrambled(i + 7) >> 16;
    events[i] = (struct event){.ip_address = "192.0.2.1"};
    spell_uuid(events[i].user_id, dice);
    spell_uuid(events[i].page_id, i);
    memcpy(events[i].ad_id, ads[dice % ADS], UUID);
    memcpy(events[i].ad_type, ad_types[dice / ADS % 5], sizeof ad_types[0]);
    memcpy(events[i].event_type, event_types[dice / ADS / 5 % 3], sizeof event_types[0]);
  }
}
