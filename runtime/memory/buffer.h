#pragma once

#include "failure.h"
#include "memory/arena.h"
#include "memory/bytes.h"
#include "memory/core_handover.h"

#include <memory>

namespace skc::rt {

/// What a format's decoder needs to know about the file that some text came from, such as its columns.
struct TextContext {
  virtual ~TextContext() = default;
};

/// A part of a regular file. It stands for the records that start in it. Plain data, which may be sent to
/// another process.
struct Range {
  enum class State : std::uint8_t {
    none,      ///< the buffer's text came from a stream
    named,     ///< nothing has been read
    loaded,    ///< `first` is a guess
    faulty,    ///< loading gave up
    confirmed, ///< all is exact
  };

  State state = State::none;
  /// A record is known to start at `begin`, at `origin`: the range is its file's first.
  bool is_first = false;
  /// Loading met the end of the file inside a record. Whatever is added later is no part of the input.
  bool ends_file = false;
  std::uint64_t file = 0;
  /// Of the file's path, size and time of change. Zero if no other process can open it.
  std::uint64_t stamp = 0;
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
  /// Where its first record starts and its last one ends, and the lines between.
  std::uint64_t first = 0;
  std::uint64_t true_end = 0;
  std::uint64_t lines = 0;
  Origin origin = 0;
  /// How many buffers were confirmed before this one, those of streams too.
  std::uint64_t number = 0;
};

/// Neighbouring items of the stream and all the memory they point to; or their text, before or after.
struct Buffer {
  Bytes text;
  /// Of the first line of `text`.
  Origin text_origin = 0;
  std::shared_ptr<const TextContext> text_context;
  Range range;

  std::size_t count = 0;
  /// `count` items, and an Origin for each. Their arrays lie in `text` or `arena`, and do not overlap.
  Bytes items;
  Bytes origins;
  Arena arena;
  /// But the groups of `window[n]` that no stage changes may overlap, in these.
  std::vector<std::shared_ptr<const void>> borrowed;
  std::size_t borrowed_bytes = 0;
  CoreHandover handover;

  bool needs_loading() const {
    return range.state == Range::State::named ||
           (range.state == Range::State::confirmed && text.size() != range.true_end - range.first);
  }

  /// For a range that was confirmed in another buffer. Text that was loaded here stays if it is the right
  /// one.
  void take_confirmed(const Range& confirmed) {
    if (range.file != confirmed.file || range.first != confirmed.first ||
        range.true_end != confirmed.true_end)
      text.clear();
    range = confirmed;
    text_origin = confirmed.origin;
  }

  std::size_t capacity() const {
    return text.capacity() + items.capacity() + origins.capacity() + arena.capacity() + borrowed_bytes;
  }

  void clear() {
    handover.end(arena);
    text.clear();
    text.line_up(0);
    text_context.reset();
    range = {};
    count = 0;
    items.clear();
    origins.clear();
    arena.clear();
    borrowed.clear();
    borrowed_bytes = 0;
  }

  void release(Pages pages) {
    text.release(pages);
    items.release(pages);
    origins.release(pages);
    arena.release(pages);
  }
};

/// A part of a Buffer's items.
struct ItemSpan {
  const char* items = nullptr;
  const Origin* origins = nullptr;
  std::size_t count = 0;
};

} // namespace skc::rt
