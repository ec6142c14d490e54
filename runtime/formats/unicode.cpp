#include "formats/unicode.h"

#include "formats/byte_masks.h"

#include <algorithm>
#include <bit>
#include <cstdint>

namespace skc::rt {
namespace {

constexpr std::string_view no_break_space = "\xc2\xa0";

char32_t from_windows_1252(unsigned char byte) {
  static constexpr char16_t unlike_latin1[32] = {
      0x20ac, 0x0081, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
      0x2039, 0x0152, 0x008d, 0x017d, 0x008f, 0x0090, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
      0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x009d, 0x017e, 0x0178};
  return byte >= 0x80 && byte < 0xa0 ? unlike_latin1[byte - 0x80] : byte;
}

bool is_ascii(char c) {
  return static_cast<unsigned char>(c) < 0x80;
}

std::size_t ascii_prefix(std::string_view text) {
  std::size_t size = 0;
  for (; text.size() - size >= ByteMasks::width; size += ByteMasks::width)
    if (const std::uint64_t others = ByteMasks(text.data() + size).beyond_ascii(); others != 0)
      return size + static_cast<std::size_t>(std::countr_zero(others));
  while (size < text.size() && is_ascii(text[size]))
    ++size;
  return size;
}

char lower(char c) {
  return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
}

} // namespace

bool is_utf8(std::string_view text) {
  for (text.remove_prefix(ascii_prefix(text)); !text.empty();) {
    const std::size_t length = utf8_length(text);
    if (length == 0)
      return false;
    text.remove_prefix(length);
    if (!text.empty() && is_ascii(text.front()))
      text.remove_prefix(ascii_prefix(text));
  }
  return true;
}

char* repair_utf8(std::string_view text, char* to) {
  while (!text.empty()) {
    const std::size_t length = utf8_length(text);
    to = length > 0 ? to + text.copy(to, length) : write_utf8(from_windows_1252(text[0]), to);
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return to;
}

std::string quoted(std::string_view text) {
  constexpr std::size_t longest = 60;
  std::string result = "'";
  while (!text.empty() && result.size() <= longest) {
    const std::size_t length = utf8_length(text);
    const auto byte = static_cast<unsigned char>(text[0]);
    if (byte == '\n' || byte == '\r' || byte == '\t')
      result += byte == '\n' ? "\\n" : byte == '\r' ? "\\r" : "\\t";
    else if (length == 0 || byte < ' ' || byte == 0x7f)
      result += {'\\', 'x', "0123456789abcdef"[byte >> 4], "0123456789abcdef"[byte & 15]};
    else
      result += text.substr(0, length);
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return result + (text.empty() ? "'" : "...'");
}

std::string quoted_list(const std::vector<std::string>& texts) {
  constexpr std::size_t most_listed = 12;
  std::string list;
  for (std::size_t i = 0; i < std::min(texts.size(), most_listed); ++i)
    list.append(i > 0 ? ", " : "").append(quoted(texts[i]));
  return texts.size() > most_listed ? list + ", ..." : list;
}

bool is_printable(std::string_view text) {
  return quoted(text) == '\'' + std::string(text) + '\'';
}

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && (is_space(text.front()) || text.starts_with(no_break_space)))
    text.remove_prefix(is_space(text.front()) ? 1 : no_break_space.size());
  while (!text.empty() && (is_space(text.back()) || text.ends_with(no_break_space)))
    text.remove_suffix(is_space(text.back()) ? 1 : no_break_space.size());
  return text;
}

bool equal_ignoring_case(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, {}, lower, lower);
}

std::string folded_name(std::string_view name) {
  std::string folded;
  for (std::size_t i = 0; i < name.size(); ++i) {
    if (name.substr(i).starts_with(no_break_space))
      ++i;
    else if (!is_space(name[i]) && !is_line_end(name[i]) && name[i] != '_' && name[i] != '-')
      folded += lower(name[i]);
  }
  return folded;
}

std::string loose_name(std::string_view name) {
  std::string loose = folded_name(name);
  std::erase_if(loose, [](char c) { return c > ' ' && c < 0x7f && !is_digit(c) && (c < 'a' || c > 'z'); });
  return loose;
}

bool names_overlap(std::string_view a, std::string_view b) {
  return std::min(a.size(), b.size()) >= 3 &&
         (a.find(b) != std::string_view::npos || b.find(a) != std::string_view::npos);
}

} // namespace skc::rt
