// The spellings of an skc_time.
#pragma once

#include <skc/time_type.h>

#include <clocale>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace skc::rt {

/// Years 0000 to 9999.
constexpr bool has_four_digit_year(skc_time time) {
  return time >= -719528 * SKC_DAY && time < 2932897 * SKC_DAY;
}

/// `format` is empty for the usual spellings, or as for --time-format. The year is not checked.
std::optional<skc_time> parse_time(std::string_view text, const char* format);
/// How people often write times that are not in the usual spellings.
const std::vector<std::string>& common_time_formats();
/// Why `format` can read no time, or nothing.
std::string fault_of_time_format(std::string_view format);
/// For the formats `s`, `ms`, `us` and `ns`: the power of ten that gives microseconds.
std::optional<int> time_unit_power(std::string_view format);

inline constexpr std::size_t longest_time = 32;
/// As `2026-12-25T20:55:36.5Z`. Gives the end.
char* print_time(skc_time time, char* to);

/// The same every time, whatever `setlocale` was told.
locale_t c_locale();

} // namespace skc::rt
