#include "memory/core_handover.h"

#include <utility>

namespace skc::rt {
namespace {

/// Others may read the same bytes meanwhile, and find them as they were.
__attribute__((no_sanitize("thread"))) void rewrite_each_line(std::string_view bytes) {
  constexpr std::size_t cache_line = 64;
  volatile char* const start = const_cast<char*>(bytes.data());
  for (std::size_t at = 0; at < bytes.size(); at += cache_line)
    start[at] = start[at];
}

/// More would not stay in a core's cache.
constexpr std::size_t most_cached_bytes = 256 << 10;

} // namespace

void CoreHandover::start_filling(Arena& arrays) {
  const bool has_moved = pthread_equal(std::exchange(filler_, pthread_self()), pthread_self()) == 0;
  const bool has_travelled = was_read_elsewhere_.exchange(false, std::memory_order_relaxed) || has_moved;
  if (const std::size_t bytes = std::exchange(array_bytes_, 0); has_travelled && bytes <= most_cached_bytes)
    arrays.zero_unused(bytes);
  is_filled_ = true;
}

void CoreHandover::start_reading(std::string_view part) const {
  if (!is_filled_ || pthread_equal(filler_, pthread_self()) != 0)
    return;
  was_read_elsewhere_.store(true, std::memory_order_relaxed);
  if (part.size() <= most_cached_bytes)
    rewrite_each_line(part);
}

void CoreHandover::end(const Arena& arrays) {
  if (std::exchange(is_filled_, false))
    array_bytes_ = arrays.used();
}

} // namespace skc::rt
