#pragma once

#include "formats/unicode.h"

#include <span>

namespace skc::rt {

struct JsonError {
  std::string cause;
  /// Such as `.points[2].x`. It grows from the right as the error passes up.
  std::string path;
};

/// JSON's syntax on one line, which a NUL follows. Its members throw JsonError.
class JsonCursor {
public:
  /// What stands between a string's quotes.
  struct String {
    std::span<char> text;
    bool has_escapes;
  };

  /// One level of nesting. The limit keeps a line of brackets from overflowing the stack.
  class Level {
  public:
    explicit Level(JsonCursor& cursor);
    Level(const Level&) = delete;
    Level& operator=(const Level&) = delete;
    ~Level() { --cursor_.depth_; }

  private:
    JsonCursor& cursor_;
  };

  /// A copy of a part of a line says how many bytes stood before it.
  JsonCursor(char* line, char* end, std::ptrdiff_t bytes_before = 0)
      : line_(line), at_(line), end_(end), bytes_before_(bytes_before) {}

  /// Skips spaces first, as do all that follow.
  char peek() {
    while (is_space(*at_))
      ++at_;
    return *at_;
  }
  bool take(char wanted) {
    const bool is_there = peek() == wanted;
    at_ += is_there;
    return is_there;
  }
  bool at_end() { return peek() == '\0' && at_ == end_; }

  /// Calls `visit()` before each part of the object or array that opens here.
  template <typename Visit>
  void for_each_part(char closing, Visit visit) {
    const Level level(*this);
    ++at_;
    if (take(closing))
      return;
    do
      visit();
    while (take(','));
    if (!take(closing))
      unexpected(closing == '}' ? "',' or '}'" : "',' or ']'");
  }

  String string();
  /// With its colon.
  String key();
  /// A number, `true`, `false`, `null`, or the `NaN` and `Infinity` that some writers use.
  std::string_view word();
  bool is_at_null();
  /// Finds its end by quotes and brackets alone, so that nothing else in it can fail. It changes nothing.
  void skip_value();

  char* position() const { return at_; }
  /// Of the position, from the start of the line.
  std::size_t offset() const { return static_cast<std::size_t>(at_ - line_ + bytes_before_); }
  void move_to(char* position) { at_ = position; }
  [[noreturn]] void unexpected(std::string_view expected, const char* advice = "");

private:
  char* line_;
  char* at_;
  char* end_;
  std::ptrdiff_t bytes_before_;
  int depth_ = 0;
};

/// Replaces the escapes in place. The text only shrinks. Throws JsonError.
std::span<char> unescape(JsonCursor::String string);
/// The same for a key, which is left as it is. The result may lie in `room`.
std::string_view key_name(std::string_view spelling, std::string& room);

} // namespace skc::rt
