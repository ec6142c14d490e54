#pragma once

#include "memory/buffer.h"

#include <memory>
#include <vector>

namespace skc::rt {

/// A buffer and the batches that look into it. The scheduler's lock guards the counts.
struct SharedBuffer : Buffer {
  std::size_t home = 0;
  std::size_t users = 0;
  std::size_t charged = 0;

  std::size_t used() const { return text.size() + items.size() + origins.size() + arena.used(); }
};

/// Counts the bytes in flight, and keeps spent buffers for the step that made them while the budget allows.
class BufferPool {
public:
  BufferPool(std::size_t steps, std::size_t budget) : spare_(steps), budget_(budget) {}

  /// An empty buffer with one user, counted as at least `expected_bytes`.
  SharedBuffer* acquire(std::size_t step, std::size_t expected_bytes);
  /// Counts the buffer at the size it has reached.
  void recount(SharedBuffer& buffer) { charge(buffer, buffer.capacity()); }
  void release(SharedBuffer* buffer);

  std::size_t bytes_in_flight() const { return in_flight_; }
  std::size_t peak_bytes_in_flight() const { return peak_; }

private:
  void charge(SharedBuffer& buffer, std::size_t bytes);
  /// Until then, what malloc keeps of freed buffers fits the rest of the budget.
  bool has_neared_budget() const { return peak_ > budget_ / 4; }

  std::vector<std::vector<std::unique_ptr<SharedBuffer>>> spare_;
  std::size_t budget_;
  std::size_t spare_bytes_ = 0;
  std::size_t in_flight_ = 0;
  std::size_t peak_ = 0;
};

} // namespace skc::rt
