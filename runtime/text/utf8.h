#pragma once

#include <cstddef>
#include <string_view>

namespace skc {

constexpr bool is_high_surrogate(char32_t unit) {
  return (unit & ~0x3ffU) == 0xd800;
}
constexpr bool is_low_surrogate(char32_t unit) {
  return (unit & ~0x3ffU) == 0xdc00;
}

constexpr bool continues_character(char byte) {
  return (byte & 0xc0) == 0x80;
}

struct Utf8Character {
  char32_t code_point = 0;
  /// Zero if it is not well-formed.
  std::size_t length = 0;
};

/// The character that `text`, which is not empty, starts with.
constexpr Utf8Character read_utf8(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80)
    return {lead, 1};
  const std::size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (lead < 0xc2 || lead > 0xf4 || text.size() < length)
    return {};
  char32_t code_point = lead & 0x7fU >> length;
  for (std::size_t i = 1; i < length; ++i) {
    if (!continues_character(text[i]))
      return {};
    code_point = code_point << 6 | (text[i] & 0x3f);
  }
  const char32_t smallest = length == 2 ? 0x80 : length == 3 ? 0x800 : 0x10000;
  if (code_point < smallest || code_point > 0x10ffff || is_high_surrogate(code_point) ||
      is_low_surrogate(code_point))
    return {};
  return {code_point, length};
}

constexpr std::size_t utf8_length(std::string_view text) {
  return read_utf8(text).length;
}

/// Writes up to four bytes and gives their end.
inline char* write_utf8(char32_t code_point, char* to) {
  const int trailing = (code_point >= 0x80) + (code_point >= 0x800) + (code_point >= 0x10000);
  static constexpr unsigned char lead[] = {0, 0xc0, 0xe0, 0xf0};
  *to++ = static_cast<char>(lead[trailing] | code_point >> 6 * trailing);
  for (int i = trailing; i-- > 0;)
    *to++ = static_cast<char>(0x80 | (code_point >> 6 * i & 0x3f));
  return to;
}

} // namespace skc
