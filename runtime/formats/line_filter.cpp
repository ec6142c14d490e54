#include "formats/line_filter.h"

#include "formats/codecs.h"
#include "formats/scalar_parser.h"
#include "formats/vectors.h"

#include <bit>

namespace skc::rt {
namespace {

/// Walks forward through a text, 64 bytes at a time, and knows the line that it is in.
template <typename Vectors>
class LineCounter {
public:
  [[gnu::always_inline]] explicit LineCounter(std::string_view text) : text_(text), feeds_(feeds_at(0)) {}

  /// Passes the line feeds before `offset`.
  [[gnu::always_inline]] void move_to(std::size_t offset) {
    for (; offset - block_ >= ByteMasks::width; feeds_ = feeds_at(block_)) {
      pass(feeds_);
      block_ += ByteMasks::width;
    }
    pass(feeds_ & first_bits(offset - block_));
  }

  /// Passes the next line feed, or all the text if it has none, and gives that place.
  [[gnu::always_inline]] std::size_t end_line() {
    for (; feeds_ == 0; feeds_ = feeds_at(block_)) {
      block_ += ByteMasks::width;
      if (block_ >= text_.size()) {
        ++lines;
        line_start = text_.size() + 1;
        return text_.size();
      }
    }
    pass(feeds_ & -feeds_);
    return line_start - 1;
  }

  std::uint64_t lines = 0;
  std::size_t line_start = 0;

private:
  [[gnu::always_inline]] std::uint64_t feeds_at(std::size_t at) const {
    const std::uint64_t feeds = typename Vectors::Masks(text_.data() + at).any_of('\n');
    return text_.size() - at >= ByteMasks::width ? feeds : feeds & first_bits(text_.size() - at);
  }

  [[gnu::always_inline]] void pass(std::uint64_t feeds) {
    lines += Vectors::count(feeds);
    line_start = feeds != 0 ? block_ + static_cast<std::size_t>(std::bit_width(feeds)) : line_start;
    feeds_ &= ~feeds;
  }

  std::string_view text_;
  std::size_t block_ = 0;
  /// Those of the block that have not been passed.
  std::uint64_t feeds_;
};

template <typename Vectors>
[[gnu::always_inline]] inline std::uint64_t cut_lines_with(const std::vector<std::size_t>& offsets,
                                                           Buffer& buffer) {
  char* const text = buffer.text.data();
  const std::size_t size = buffer.text.size();
  const bool has_open_end = size != 0 && text[size - 1] != '\n';
  LineCounter<Vectors> counter(buffer.text.view());
  for (const std::size_t offset : offsets) {
    if (offset < counter.line_start || offset >= size + has_open_end)
      continue;
    counter.move_to(offset);
    const std::size_t start = counter.line_start;
    const Origin origin = buffer.text_origin + counter.lines;
    const std::size_t end = counter.end_line();
    const bool has_return = end != size && end != start && text[end - 1] == '\r';
    store_text(buffer.items.room_for(sizeof(skc_array)), text + start, end - start - has_return);
    keep_item(buffer, sizeof(skc_array), origin);
  }
  if (counter.line_start >= size)
    return counter.lines;
  if (buffer.range.state == Range::State::confirmed && !has_open_end)
    return buffer.range.lines;
  counter.move_to(size);
  return counter.lines + has_open_end;
}

} // namespace

std::uint64_t cut_lines_at(const std::vector<std::size_t>& offsets, Buffer& buffer) {
  return with_best_vectors([&]<typename Vectors>(Vectors) __attribute__((always_inline)) {
    return cut_lines_with<Vectors>(offsets, buffer);
  });
}

} // namespace skc::rt
