#include "formats/times.h"
#include "formats/unicode.h"
#include "memory/unaligned.h"

#include <skc/times.h>

#include <algorithm>
#include <charconv>
#include <ctime>

namespace skc::rt {
namespace {

bool is_leap_year(int year) {
  return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

std::optional<skc_time> start_of_day(int year, int month, int day) {
  static constexpr int lengths[] = {31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  if (month < 1 || month > 12 || day < 1 || day > lengths[month - 1] ||
      (month == 2 && day == 29 && !is_leap_year(year)))
    return std::nullopt;
  return skc_time_of(year, month, day);
}

/// A time of day as it is written, and its zone.
struct WallClock {
  int hour = 0;
  int minute = 0;
  int second = 0;
  skc_time fraction = 0;
  skc_time offset = 0;

  std::optional<skc_time> on(std::optional<skc_time> day) const {
    const bool ends_day = hour == 24 && minute == 0 && second == 0 && fraction == 0;
    if (!day || (hour > 23 && !ends_day) || minute > 59 || second > 60)
      return std::nullopt;
    const skc_time whole = *day + hour * SKC_HOUR + minute * SKC_MINUTE + second * SKC_SECOND - offset;
    // A leap second ends a day of UTC, and counts as the first of the next.
    if (second == 60 && whole % SKC_DAY != 0)
      return std::nullopt;
    return whole + fraction;
  }
};

/// Takes the digits of a fraction of a second.
skc_time take_fraction(std::string_view& text) {
  static constexpr skc_time worth[] = {100000, 10000, 1000, 100, 10, 1};
  skc_time fraction = 0;
  std::size_t count = 0;
  for (; count < text.size() && is_digit(text[count]); ++count)
    fraction += count < std::size(worth) ? (text[count] - '0') * worth[count] : 0;
  text.remove_prefix(count);
  return fraction;
}

bool names_utc(std::string_view zone) {
  return zone == "Z" || zone == "z" || zone == "UTC" || zone == "GMT";
}

/// ISO 8601, and the spelling of web servers' logs. A mismatch is remembered, and checked once at the end.
class UsualTime {
public:
  explicit UsualTime(std::string_view text) : rest_(text) {}

  std::optional<skc_time> parse() {
    if (!take_plain_iso()) {
      const bool is_from_log = rest_.size() > 2 && rest_[2] == '/';
      day_ = is_from_log ? log_date() : iso_date();
      if (is_from_log ? take(':') : take('T') || take(' ') || take('t'))
        take_clock();
      else
        is_valid_ &= rest_.empty();
    }
    take_zone();
    return is_valid_ && rest_.empty() ? clock_.on(day_) : std::nullopt;
  }

private:
  /// `2026-12-25T20:55:36`, eight characters at a time.
  bool take_plain_iso() {
    if (rest_.size() < 19 || (rest_[10] != 'T' && rest_[10] != ' '))
      return false;
    // Both parts are three pairs of digits, with a mark between.
    const auto pairs = [](const char* text, const char* zeros, std::uint64_t& wrong) {
      const std::uint64_t digits = load<std::uint64_t>(text) ^ load<std::uint64_t>(zeros);
      wrong |= ((digits + 0x76767f76767f7676) | digits) & 0x8080808080808080;
      return digits * 10 + (digits >> 8);
    };
    const auto pair = [](std::uint64_t word, int index) {
      return static_cast<int>(word >> 24 * index & 0xff);
    };
    std::uint64_t wrong = !is_digit(rest_[0]) || !is_digit(rest_[1]);
    const std::uint64_t date = pairs(rest_.data() + 2, "00-00-00", wrong);
    const std::uint64_t clock = pairs(rest_.data() + 11, "00:00:00", wrong);
    if (wrong != 0)
      return false;
    const int century = (rest_[0] - '0') * 10 + (rest_[1] - '0');
    day_ = start_of_day(century * 100 + pair(date, 0), pair(date, 1), pair(date, 2));
    clock_ = {pair(clock, 0), pair(clock, 1), pair(clock, 2)};
    rest_.remove_prefix(19);
    take_any_fraction();
    return true;
  }

  std::optional<skc_time> iso_date() {
    const int year = number(4);
    const bool has_dashes = take('-');
    if (take('W')) {
      const int week = number(2);
      is_valid_ &= take('-') == has_dashes;
      const int weekday = number(1);
      // A week belongs to the year of its Thursday.
      const skc_time monday = skc_time_floor_week(skc_time_of(year, 1, 4)) + 7 * SKC_DAY * (week - 1);
      is_valid_ &= weekday >= 1 && weekday <= 7 && skc_time_split(monday + 3 * SKC_DAY).year == year;
      return monday + (weekday - 1) * SKC_DAY;
    }
    if (has_dashes && has_digit_at(2)) {
      const int day = number(3);
      is_valid_ &= day >= 1 && day <= 365 + is_leap_year(year);
      return skc_time_of(year, 1, day);
    }
    const int month = number(2);
    is_valid_ &= take('-') == has_dashes;
    return start_of_day(year, month, number(2));
  }

  std::optional<skc_time> log_date() {
    static constexpr std::string_view names[] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                                 "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
    const int day = number(2);
    is_valid_ &= take('/');
    const std::string_view name = rest_.substr(0, 3);
    rest_.remove_prefix(name.size());
    const auto* month = std::ranges::find(names, name);
    if (month == std::end(names))
      month =
          std::ranges::find_if(names, [&](std::string_view one) { return equal_ignoring_case(name, one); });
    is_valid_ &= take('/');
    return start_of_day(number(4), static_cast<int>(month - names) + 1, day);
  }

  void take_clock() {
    clock_.hour = number(2);
    const bool has_colons = take(':');
    if (!has_colons && !has_digit_at(0))
      return;
    clock_.minute = number(2);
    if (has_colons ? take(':') : has_digit_at(0)) {
      clock_.second = number(2);
      take_any_fraction();
    }
  }

  void take_any_fraction() {
    if (take('.') || take(',')) {
      is_valid_ &= has_digit_at(0);
      clock_.fraction = take_fraction(rest_);
    }
  }

  void take_zone() {
    if (rest_.empty() || take('Z'))
      return;
    take(' ');
    if (names_utc(rest_)) {
      rest_ = {};
      return;
    }
    const bool is_west = take('-');
    is_valid_ &= is_west || take('+');
    const int hours = number(2);
    const int minutes = take(':') || has_digit_at(0) ? number(2) : 0;
    is_valid_ &= hours <= 23 && minutes <= 59;
    clock_.offset = (hours * SKC_HOUR + minutes * SKC_MINUTE) * (is_west ? -1 : 1);
  }

  bool has_digit_at(std::size_t index) const { return index < rest_.size() && is_digit(rest_[index]); }

  bool take(char wanted) {
    const bool is_there = rest_.starts_with(wanted);
    rest_.remove_prefix(is_there);
    return is_there;
  }

  int number(int digits) {
    int value = 0;
    for (; digits > 0 && has_digit_at(0); --digits, rest_.remove_prefix(1))
      value = value * 10 + (rest_.front() - '0');
    is_valid_ &= digits == 0;
    return value;
  }

  std::string_view rest_;
  bool is_valid_ = true;
  std::optional<skc_time> day_;
  WallClock clock_;
};

/// A decimal number times ten to the `power`, rounded down. What is too large gives a time that is too.
std::optional<skc_time> parse_count(std::string_view text, int power) {
  constexpr skc_time too_large = 900'000'000'000'000'000;
  const bool is_negative = text.starts_with('-');
  text.remove_prefix(is_negative || text.starts_with('+'));
  const auto take_digits = [&] {
    const std::string_view digits(text.begin(), std::ranges::find_if_not(text, is_digit));
    text.remove_prefix(digits.size());
    return digits;
  };
  const std::string_view whole = take_digits();
  text.remove_prefix(text.starts_with('.'));
  const std::string_view fraction = take_digits();
  std::int16_t exponent = 0;
  if (text.size() > 1 && (text[0] == 'e' || text[0] == 'E')) {
    text.remove_prefix(text[1] == '+' && text.size() > 2 && is_digit(text[2]) ? 2 : 1);
    if (const auto [end, error] = std::from_chars(text.begin(), text.end(), exponent); error == std::errc())
      text = {end, text.end()};
  }
  if (!text.empty() || (whole.empty() && fraction.empty()))
    return std::nullopt;
  skc_time magnitude = 0;
  bool is_inexact = false;
  std::int64_t places_left = std::ssize(whole) + exponent + power;
  for (const std::string_view digits : {whole, fraction})
    for (const char digit : digits) {
      if (places_left-- > 0)
        magnitude = std::min(magnitude * 10 + (digit - '0'), too_large);
      else
        is_inexact |= digit != '0';
    }
  for (; places_left > 0; --places_left)
    magnitude = std::min(magnitude * 10, too_large);
  return is_negative ? -magnitude - is_inexact : magnitude;
}

/// The position of the next directive's letter, past any flags and width; `npos` if there is no directive.
std::size_t next_directive(std::string_view format, std::size_t from) {
  const std::size_t percent = format.find('%', from);
  return percent == std::string_view::npos
             ? percent
             : std::min(format.find_first_not_of("_-^#0123456789EO", percent + 1), format.size());
}

std::optional<skc_time> parse_by_format(std::string_view written, std::string_view written_format) {
  // They keep their memory from call to call.
  static thread_local std::string kept_text;
  static thread_local std::string kept_format;
  std::string& text = kept_text.assign(written);
  std::string& format = kept_format.assign(written_format);
  std::tm fields{};
  const auto read = [&](const char* part) {
    fields = {};
    fields.tm_year = 70;
    fields.tm_mday = 1;
    return strptime_l(text.c_str(), part, &fields, c_locale());
  };
  WallClock clock;
  // strptime has no %f, and ignores what %Z matches. Both are read here and cut out.
  for (std::size_t at = 0; (at = next_directive(format, at)) < format.size();) {
    const char letter = format[at++];
    if (letter != 'f' && letter != 'Z')
      continue;
    const std::size_t percent = format.rfind('%', at - 1);
    format[percent] = '\0';
    const char* const start = read(format.c_str());
    if (start == nullptr)
      return std::nullopt;
    std::string_view rest = start;
    if (letter == 'f') {
      clock.fraction = take_fraction(rest);
    } else {
      const std::string_view zone = rest.substr(0, rest.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ"));
      if (!names_utc(zone) && written_format.find("%z") == std::string_view::npos)
        return std::nullopt;
      rest.remove_prefix(zone.size());
    }
    if (rest.data() == start)
      return std::nullopt;
    // The line end keeps the digits on either side apart.
    text.replace(static_cast<std::size_t>(start - text.data()), static_cast<std::size_t>(rest.data() - start),
                 "\n");
    format.replace(percent, at - percent, "\n");
    at = percent + 1;
  }
  if (read(format.c_str()) != text.data() + text.size())
    return std::nullopt;
  clock = {fields.tm_hour, fields.tm_min, fields.tm_sec, clock.fraction, fields.tm_gmtoff * SKC_SECOND};
  // %s can give any year.
  constexpr int beyond_any_year = 20000;
  return clock.on(
      start_of_day(std::min(fields.tm_year, beyond_any_year) + 1900, fields.tm_mon + 1, fields.tm_mday));
}

} // namespace

locale_t c_locale() {
  static const locale_t locale = newlocale(LC_ALL_MASK, "C", nullptr);
  return locale;
}

std::optional<int> time_unit_power(std::string_view format) {
  static constexpr std::pair<std::string_view, int> units[] = {{"s", 6}, {"ms", 3}, {"us", 0}, {"ns", -3}};
  for (const auto& [name, power] : units)
    if (format == name)
      return power;
  return std::nullopt;
}

std::optional<skc_time> parse_time(std::string_view text, const char* format) {
  if (*format == '\0')
    return UsualTime(text).parse();
  const std::optional<int> power = time_unit_power(format);
  return power ? parse_count(text, *power) : parse_by_format(text, format);
}

const std::vector<std::string>& common_time_formats() {
  static const std::vector<std::string> formats = [] {
    std::vector<std::string> all = {"%a, %d %b %Y %H:%M:%S %z", "%a, %d %b %Y %H:%M:%S %Z",
                                    "%a %b %d %H:%M:%S %z %Y", "%a %b %d %H:%M:%S %Y"};
    for (const char* date : {"%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y",
                             "%d-%b-%Y", "%d %b %Y", "%b %d %Y", "%b %d, %Y", "%m/%d/%y", "%d/%m/%y"})
      for (const char* clock : {"", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p"})
        all.push_back(std::string(date) + clock);
    return all;
  }();
  return formats;
}

std::string fault_of_time_format(std::string_view format) {
  constexpr std::string_view letters = "aAbBcCdDeFfgGhHIjklmMnprRsStTuUVwWxXyYzZ%";
  if (!time_unit_power(format) && next_directive(format, 0) == std::string_view::npos)
    return "it has no field such as %Y";
  std::string fields;
  for (std::size_t at = 0; (at = next_directive(format, at)) != std::string_view::npos; ++at) {
    const std::size_t percent = format.rfind('%', at - 1);
    const std::string directive = quoted(format.substr(percent, at + 1 - percent));
    if (at == format.size() || letters.find(format[at]) == std::string_view::npos)
      return directive + " is no field";
    if (format[at] == 'g' || format[at] == 'G' || format[at] == 'V')
      return "strptime ignores " + directive;
    fields += format[at];
  }
  if (fields.find_first_of("UW") != std::string::npos &&
      fields.find_first_of("aAcdDeFjsuwx") == std::string::npos)
    return "strptime ignores a week that has no day, such as '%u'";
  return {};
}

} // namespace skc::rt

bool skc_time_parse(const char* text, size_t len, const char* format, skc_time* t) {
  const std::optional<skc_time> time =
      skc::rt::parse_time(skc::rt::trimmed({text, len}), format != nullptr ? format : "");
  if (!time || !skc::rt::has_four_digit_year(*time))
    return false;
  *t = *time;
  return true;
}
