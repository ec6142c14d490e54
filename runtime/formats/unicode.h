#pragma once

#include "text/utf8.h"

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace skc::rt {

constexpr char32_t join_surrogates(char32_t high, char32_t low) {
  return 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff));
}

bool is_utf8(std::string_view text);

/// Copies `text`, reading each byte that is no part of a UTF-8 character as Windows-1252. Gives the end.
char* repair_utf8(std::string_view text, char* to);
inline constexpr std::size_t repair_growth = 3;

/// Users' text for a message: in quotes, on one line, shortened, and without control characters.
std::string quoted(std::string_view text);
/// The first few of them.
std::string quoted_list(const std::vector<std::string>& texts);
/// Whether `quoted` would show it as it is.
bool is_printable(std::string_view text);

inline constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";

constexpr bool is_space(char c) {
  return c == ' ' || c == '\t';
}
constexpr bool is_digit(char c) {
  return c >= '0' && c <= '9';
}
constexpr bool is_line_end(char c) {
  return c == '\n' || c == '\r';
}

/// Without spaces, tabs and no-break spaces at either end.
std::string_view trimmed(std::string_view text);
bool equal_ignoring_case(std::string_view a, std::string_view b);

inline std::string exact_name(std::string_view name) {
  return std::string(name);
}
/// The same for `Unit Price`, `unit-price` and `unit_price`.
std::string folded_name(std::string_view name);
/// The same for `Price ($)` and `price` too: it has no ASCII punctuation.
std::string loose_name(std::string_view name);
/// Whether one is part of the other, and long enough for that to be no accident.
bool names_overlap(std::string_view a, std::string_view b);

} // namespace skc::rt
