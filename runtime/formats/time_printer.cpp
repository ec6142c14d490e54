#include "formats/times.h"

#include <skc/times.h>

#include <cstdlib>
#include <ctime>

namespace skc::rt {
namespace {

char* print_padded(int value, int width, char* to) {
  for (int i = width; i-- > 0; value /= 10)
    to[i] = static_cast<char>('0' + value % 10);
  return to + width;
}

std::string time_as_count(skc_time time, int power) {
  if (power < 0)
    return std::to_string(time) + (time != 0 ? "000" : "");
  const skc_time unit = power == 6 ? SKC_SECOND : power == 3 ? 1000 : 1;
  return std::to_string(time / unit - (time % unit < 0));
}

/// strftime has no %f, and takes %s for a local time.
std::string with_own_fields(std::string_view format, skc_time time, int microsecond) {
  std::string filled;
  for (std::size_t at = 0; at < format.size(); ++at) {
    const std::string_view two = format.substr(at, 2);
    char digits[6];
    if (two == "%f")
      filled.append(digits, print_padded(microsecond, sizeof digits, digits));
    else if (two == "%s")
      filled += time_as_count(time, 6);
    else
      filled += two == "%%" ? two : two.substr(0, 1);
    at += two == "%f" || two == "%s" || two == "%%";
  }
  return filled;
}

void format_time(const char* format, skc_time time, std::string& text) {
  const skc_date date = skc_time_split(time);
  std::tm fields{};
  fields.tm_year = date.year - 1900;
  fields.tm_mon = date.month - 1;
  fields.tm_mday = date.day;
  fields.tm_hour = date.hour;
  fields.tm_min = date.minute;
  fields.tm_sec = date.second;
  fields.tm_wday = skc_time_weekday(time);
  fields.tm_yday = static_cast<int>(
      (static_cast<std::uint64_t>(time) - static_cast<std::uint64_t>(skc_time_floor_year(time))) / SKC_DAY);
  fields.tm_zone = "UTC";
  // The first space tells an empty result from one that does not fit.
  const std::string filled = " " + with_own_fields(format, time, date.microsecond);
  std::size_t length = 0;
  for (std::size_t room = 64; length == 0; room *= 2) {
    text.resize(room);
    length = strftime_l(text.data(), room, filled.c_str(), &fields, c_locale());
  }
  text.resize(length);
  text.erase(0, 1);
}

} // namespace

char* print_time(skc_time time, char* to) {
  const skc_date date = skc_time_split(time);
  if (has_four_digit_year(time)) {
    to = print_padded(date.year, 4, to);
  } else {
    *to = date.year < 0 ? '-' : '+';
    to = print_padded(std::abs(date.year), 6, to + 1);
  }
  const auto field = [&](char mark, int value) {
    *to = mark;
    to = print_padded(value, 2, to + 1);
  };
  field('-', date.month);
  field('-', date.day);
  field('T', date.hour);
  field(':', date.minute);
  field(':', date.second);
  if (date.microsecond != 0) {
    *to = '.';
    to = print_padded(date.microsecond, 6, to + 1);
    while (to[-1] == '0')
      --to;
  }
  *to = 'Z';
  return to + 1;
}

} // namespace skc::rt

const skc_array* skc_time_text(const char* format, skc_time t) {
  using namespace skc::rt;
  static thread_local std::string text;
  static thread_local skc_array result;
  if (char usual[longest_time]; format == nullptr)
    text.assign(usual, print_time(t, usual));
  else if (const std::optional<int> power = time_unit_power(format))
    text = time_as_count(t, *power);
  else
    format_time(format, t, text);
  result = {text.data(), text.size(), 0};
  return &result;
}
