#pragma once

#include "failure.h"
#include "memory/arena.h"
#include "memory/bytes.h"

#include <memory>

namespace skc::rt {

/// What a format's decoder needs to know about the file that some text came from, such as its columns.
struct TextContext {
  virtual ~TextContext() = default;
};

/// Neighbouring items of the stream and all the memory they point to; or their text, before or after.
struct Buffer {
  Bytes text;
  /// Of the first line of `text`.
  Origin text_origin = 0;
  std::shared_ptr<const TextContext> text_context;

  std::size_t count = 0;
  /// `count` items, and an Origin for each. Their arrays lie in `text` or `arena`, and do not overlap.
  Bytes items;
  Bytes origins;
  Arena arena;

  std::size_t capacity() const {
    return text.capacity() + items.capacity() + origins.capacity() + arena.capacity();
  }

  void clear() {
    text.clear();
    text_context.reset();
    count = 0;
    items.clear();
    origins.clear();
    arena.clear();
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
