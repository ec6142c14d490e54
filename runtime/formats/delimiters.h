#pragma once

#include "failure.h"
#include "formats/byte_masks.h"
#include "memory/bytes.h"

#include <bit>

namespace skc::rt {

/// Walks through the line ends of a text, and the places of two more characters of the caller's choice.
/// Bytes behind the last place it gave may be changed.
class Delimiters {
public:
  explicit Delimiters(const Bytes& text, char first = '\n', char second = '\n', std::size_t from = 0)
      : block_(text.data() + from), end_(text.data() + text.size()), first_(first), second_(second) {
    load();
  }

  /// The end of the text when there are no more.
  [[gnu::always_inline]] char* next() {
    while (found_ == 0) {
      if (end_ - block_ <= static_cast<std::ptrdiff_t>(ByteMasks::width))
        return end_;
      block_ += ByteMasks::width;
      load();
    }
    char* place = block_ + std::countr_zero(found_);
    found_ &= found_ - 1;
    return place;
  }

  /// Given a line end from `next`, gives the start of the line after it.
  [[gnu::always_inline]] char* pass_line_end(char* line_end) {
    if (line_end == end_)
      return end_;
    return *line_end == '\r' && line_end + 1 != end_ && line_end[1] == '\n' ? next() + 1 : line_end + 1;
  }

  void move_to(char* place) {
    block_ = place;
    load();
  }

  char* end() const { return end_; }

private:
  [[gnu::always_inline]] void load() {
    found_ = ByteMasks(block_).any_of('\n', '\r', first_, second_) &
             first_bits(static_cast<std::size_t>(end_ - block_));
  }

  char* block_;
  char* end_;
  std::uint64_t found_ = 0;
  char first_;
  char second_;
};

/// Calls `visit(begin, end, origin)` for each line, the first of which is at `origin`. It may change the line
/// and the byte after it.
template <typename Visit>
void for_each_line(const Bytes& text, Origin origin, Visit visit) {
  Delimiters line_ends(text);
  for (char* line = text.data(); line != line_ends.end(); ++origin) {
    char* end = line_ends.next();
    char* next_line = line_ends.pass_line_end(end);
    visit(line, end, origin);
    line = next_line;
  }
}

} // namespace skc::rt
