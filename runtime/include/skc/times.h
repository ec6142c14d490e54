/* Reading, writing and rounding an skc_time: in UTC, by the Gregorian calendar, whatever the locale and TZ.
 */
#ifndef SKC_TIMES_H
#define SKC_TIMES_H

#include "array.h"
#include "time_type.h"

typedef struct skc_date {
  int year, month, day; /* months and days count from 1 */
  int hour, minute, second, microsecond;
} skc_date;

#ifdef __cplusplus
extern "C" {
#endif

/* `format` is null for the usual spellings, or as for --time-format. False leaves `*t` as it was. */
bool skc_time_parse(const char* text, size_t len, const char* format, skc_time* t);
/* The text lasts until the next call in this thread. */
const skc_array* skc_time_text(const char* format, skc_time t);

#ifdef __cplusplus
}
#endif

/* Appends to a char[]. `format` is null for the spelling of the output, or as for --time-format. */
#ifdef SKC_CHECKING
#define skc_time_format(a, format, t) skc_printf(a, "%s%ld", (const char*){format}, (long){t})
#else
#define skc_time_format(a, format, t) SKC_APPEND(a, *skc_time_text(format, t))
#endif

/* Rounds down, also before 1970, to a multiple of `unit`, which is above 0. */
static inline __attribute__((unused)) skc_time skc_time_floor(skc_time t, skc_time unit) {
  const skc_time rest = t % unit;
  return t - (rest < 0 ? rest + unit : rest);
}

/* 0 is Sunday, as in a struct tm. */
static inline __attribute__((unused)) int skc_time_weekday(skc_time t) {
  const int64_t days = t / SKC_DAY - (t % SKC_DAY < 0);
  return (int)((days % 7 + 11) % 7);
}

/* The next two count years from March, so that a leap day comes last, and from 400,000 BC, so that nothing
 * is negative. 1970 then starts on day 146,816,468. */

/* The start of that day. A month or day beyond its range carries over: day 0 ends the month before. */
static inline __attribute__((unused)) skc_time skc_time_of(int year, int month, int day) {
  const uint64_t months = (uint64_t)(((int64_t)year + 400000) * 12 + month - 3);
  const uint64_t years = months / 12;
  const uint64_t days = years * 365 + years / 4 - years / 100 + years / 400 + (months % 12 * 153 + 2) / 5;
  return (skc_time)((days + (uint64_t)day - 1 - 146816468) * (uint64_t)SKC_DAY);
}

static inline __attribute__((unused)) skc_date skc_time_split(skc_time t) {
  const int64_t rest = t % SKC_DAY;
  const uint64_t of_day = (uint64_t)(rest < 0 ? rest + SKC_DAY : rest);
  const uint32_t quarter_days = (uint32_t)(t / SKC_DAY - (rest < 0) + 146816468) * 4 + 3;
  const uint32_t of_century = quarter_days % 146097 | 3;
  const uint32_t of_year = of_century % 1461 / 4;
  const uint32_t months = (of_year * 5 + 2) / 153;
  const uint32_t seconds = (uint32_t)(of_day / 1000000);
  skc_date date;
  date.year = (int)(quarter_days / 146097 * 100 + of_century / 1461 + (months >= 10)) - 400000;
  date.month = (int)(months >= 10 ? months - 9 : months + 3);
  date.day = (int)(of_year - (months * 153 + 2) / 5 + 1);
  date.hour = (int)(seconds / 3600);
  date.minute = (int)(seconds / 60 % 60);
  date.second = (int)(seconds % 60);
  date.microsecond = (int)(of_day % 1000000);
  return date;
}

/* Weeks start on Monday. */
static inline __attribute__((unused)) skc_time skc_time_floor_week(skc_time t) {
  return skc_time_floor(t, SKC_DAY) - (skc_time_weekday(t) + 6) % 7 * SKC_DAY;
}

static inline __attribute__((unused)) skc_time skc_time_floor_month(skc_time t) {
  return skc_time_floor(t, SKC_DAY) - (skc_time_split(t).day - 1) * SKC_DAY;
}

static inline __attribute__((unused)) skc_time skc_time_floor_year(skc_time t) {
  return skc_time_of(skc_time_split(t).year, 1, 1);
}

#endif
