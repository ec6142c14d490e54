#include "formats/json_cursor.h"

#include "formats/byte_masks.h"

#include <algorithm>
#include <charconv>
#include <cstdint>

namespace skc::rt {
namespace {

constexpr int deepest_nesting = 256;
constexpr std::string_view escape_letters = "\"\\/bfnrt";
constexpr std::string_view escaped_bytes = "\"\\/\b\f\n\r\t";

bool is_word_byte(char c) {
  return is_digit(c) || c == '.' || c == '-' || c == '+' || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
}

bool is_punctuation(char c) {
  return c == ',' || c == ':' || c == '"' || (c | 0x20) == '{' || (c | 0x20) == '}';
}

/// Gives the end of the number at `at`, or `at`.
const char* pass_number(const char* const start) {
  const char* at = start + (*start == '-');
  const auto pass_digits = [&] {
    const char* first = at;
    while (is_digit(*at))
      ++at;
    return at != first;
  };
  if (!pass_digits())
    return start;
  if (*at == '.') {
    ++at;
    if (!pass_digits())
      return start;
  }
  if (*at == 'e' || *at == 'E') {
    at += at[1] == '+' || at[1] == '-' ? 2 : 1;
    if (!pass_digits())
      return start;
  }
  return at;
}

/// Takes `\uXXXX` from the front of `text`.
bool take_unit(std::string_view& text, char32_t& unit) {
  std::uint16_t value = 0;
  if (text.size() < 6 || !text.starts_with("\\u") ||
      std::from_chars(text.data() + 2, text.data() + 6, value, 16).ptr != text.data() + 6)
    return false;
  unit = value;
  text.remove_prefix(6);
  return true;
}

} // namespace

JsonCursor::Level::Level(JsonCursor& cursor) : cursor_(cursor) {
  if (++cursor.depth_ > deepest_nesting)
    throw JsonError{"values are nested more than " + std::to_string(deepest_nesting) + " deep", {}};
}

JsonCursor::String JsonCursor::string() {
  char* const start = at_ + 1;
  bool has_escapes = false;
  char* at = start;
  for (; *(at += span_without(at, '"', '\\', '\0')) != '"'; ++at) {
    if (*at == '\\') {
      has_escapes = true;
      ++at;
    }
    if (at == end_)
      throw JsonError{"the string that opens at byte " + std::to_string(start - line_ + bytes_before_) +
                          " is not closed",
                      {}};
  }
  at_ = at + 1;
  return {{start, at}, has_escapes};
}

JsonCursor::String JsonCursor::key() {
  if (peek() != '"')
    unexpected("a key in double quotes");
  const String name = string();
  if (!take(':'))
    unexpected("':'");
  return name;
}

std::string_view JsonCursor::word() {
  peek();
  char* const start = at_;
  const char* number_end = pass_number(start);
  char* end = start + (number_end - start);
  while (is_word_byte(*end))
    ++end;
  const std::string_view text(start, end);
  static constexpr std::string_view words[] = {"true", "false", "null", "NaN", "Infinity", "-Infinity"};
  if (text.empty())
    unexpected("a value");
  if (end != number_end && std::ranges::find(words, text) == std::end(words))
    throw JsonError{quoted(text) + " is not a number or any other JSON value", {}};
  at_ = end;
  return text;
}

bool JsonCursor::is_at_null() {
  return peek() == 'n' && std::string_view(at_, end_).starts_with("null") && !is_word_byte(at_[4]);
}

void JsonCursor::skip_value() {
  std::size_t depth = 0;
  do {
    const char next = peek();
    if (next == '"') {
      string();
    } else if (next == '{' || next == '[') {
      ++depth;
      ++at_;
    } else if (at_ != end_ && !is_punctuation(next)) {
      while (at_ != end_ && !is_punctuation(*at_))
        ++at_;
    } else if (at_ == end_ || depth == 0) {
      unexpected(depth == 0 ? "a value" : "'}' or ']'");
    } else {
      depth -= next == '}' || next == ']';
      ++at_;
    }
  } while (depth > 0);
}

void JsonCursor::unexpected(std::string_view expected, const char* advice) {
  const std::string found =
      at_end() ? "the line ends; JSON Lines has one whole value on each line, as jq -c writes"
               : "found " + quoted({at_, end_});
  throw JsonError{"expected " + std::string(expected) + " at byte " + std::to_string(offset() + 1) +
                      ", but " + found + advice,
                  {}};
}

std::span<char> unescape(JsonCursor::String string) {
  if (!string.has_escapes)
    return string.text;
  char* to = string.text.data();
  for (std::string_view rest(to, string.text.size()); !rest.empty();) {
    if (rest[0] != '\\') {
      *to++ = rest[0];
      rest.remove_prefix(1);
    } else if (const std::size_t letter = escape_letters.find(rest[1]); letter != std::string_view::npos) {
      *to++ = escaped_bytes[letter];
      rest.remove_prefix(2);
    } else {
      const std::string_view escape = rest.substr(0, rest[1] == 'u' ? 6 : 2);
      char32_t code_point = 0;
      if (!take_unit(rest, code_point))
        throw JsonError{quoted(escape) + " is not a JSON escape", {}};
      if (char32_t low = 0; is_high_surrogate(code_point) && take_unit(rest, low) && is_low_surrogate(low))
        code_point = join_surrogates(code_point, low);
      if (is_high_surrogate(code_point) || is_low_surrogate(code_point))
        throw JsonError{quoted(escape) + " is half of a surrogate pair", {}};
      to = write_utf8(code_point, to);
    }
  }
  return {string.text.data(), to};
}

std::string_view key_name(std::string_view spelling, std::string& room) {
  if (spelling.find('\\') == std::string_view::npos)
    return spelling;
  room = spelling;
  try {
    return {room.data(), unescape({room, true}).size()};
  } catch (const JsonError&) {
    // It is no member's name, so the program does not use it.
    return spelling;
  }
}

} // namespace skc::rt
