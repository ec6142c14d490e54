#pragma once

#include "memory/arena.h"

#include <atomic>
#include <pthread.h>
#include <string_view>

namespace skc::rt {

/// Speeds up a buffer that one core fills item by item, and another reads. On some CPUs the first core's next
/// stores would each wait while the reader gives up its copy of a cache line, ten times as long as they would
/// for a line that the reader has changed. No byte that anyone sees is changed by any of this.
class CoreHandover {
public:
  /// Before the empty buffer is filled. Its readers cannot tell which arrays are theirs alone, so the lines
  /// of those are taken back here, by a memset.
  void start_filling(Arena& arrays);
  /// For items or origins, which nothing changes. Any number of readers may call it at once.
  void start_reading(std::string_view part) const;
  /// Before the buffer is cleared.
  void end(const Arena& arrays);

private:
  pthread_t filler_{};
  bool is_filled_ = false;
  mutable std::atomic<bool> was_read_elsewhere_ = false;
  std::size_t array_bytes_ = 0;
};

} // namespace skc::rt
