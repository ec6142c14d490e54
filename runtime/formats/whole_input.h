#pragma once

#include "formats/format.h"

namespace skc::rt {

/// Takes each buffer through all of a Reader's steps in this thread, and calls `visit(buffer)` while that
/// gives true. The items before a Failure are visited too.
template <typename Visit>
void for_each_buffer(Reader& reader, Visit visit) {
  constexpr std::size_t bytes = std::size_t{256} << 10;
  for (Buffer buffer;; buffer.clear()) {
    try {
      if (!reader.read(buffer, bytes))
        return;
      if (buffer.needs_loading())
        reader.load(buffer);
      if (!reader.confirm(buffer))
        reader.settle(buffer);
      reader.decode(buffer);
    } catch (const Failure&) {
      visit(buffer);
      throw;
    }
    if (!visit(buffer))
      return;
  }
}

} // namespace skc::rt
