#pragma once

#include "memory/buffer.h"
#include "scheduler/records.h"

#include <array>
#include <atomic>

namespace skc::rt {

/// What a buffer is filled with. Buffers of one kind have grown in the same places.
enum class BufferKind { input, items, output };

/// A buffer and the batches that look into it. The scheduler's lock guards the counts.
struct SharedBuffer : Buffer {
  BufferKind kind = BufferKind::items;
  std::size_t users = 0;
  std::size_t charged = 0;
  /// A count of buffers that includes this one until its last user lets go; or null.
  std::size_t* tally = nullptr;
  SharedBuffer* next_spare = nullptr;

  ItemSpan span(std::size_t begin, std::size_t end, std::size_t item_size) const {
    return {items.data() + begin * item_size, reinterpret_cast<const Origin*>(origins.data()) + begin,
            end - begin};
  }
  std::size_t used() const { return text.size() + items.size() + origins.size() + arena.used(); }
};

/// Counts the bytes in flight, and keeps spent buffers while the budget allows. The one that was used last is
/// used next, since it is still in the cache. Nothing is freed under the lock.
class BufferPool {
public:
  BufferPool(std::size_t budget, std::size_t expected_buffers)
      : budget_(budget), records_(expected_buffers) {}

  /// An empty buffer with one user, counted as at least `expected_bytes`.
  SharedBuffer& acquire(BufferKind kind, std::size_t expected_bytes);
  /// Counts the buffer at the size it has reached, or will.
  void recount(SharedBuffer& buffer, std::size_t expected_bytes = 0);
  void release(SharedBuffer* buffer);

  /// The buffers that are not kept. Give them to `free_surplus` once the lock is free.
  SharedBuffer* take_surplus() { return std::exchange(surplus_, nullptr); }
  void free_surplus(SharedBuffer* surplus);

  std::size_t bytes_in_flight() const { return in_flight_; }
  std::size_t peak_bytes_in_flight() const { return peak_; }

private:
  std::size_t room_for_spares() const;
  void cut_spares_to(std::size_t bytes);

  const std::size_t budget_;
  Records<SharedBuffer> records_;
  std::array<SharedBuffer*, 3> spare_{};
  SharedBuffer* surplus_ = nullptr;
  /// Those with no memory left: as `free_surplus` returns them, and as `acquire` has taken them over.
  std::atomic<SharedBuffer*> freed_ = nullptr;
  SharedBuffer* bare_ = nullptr;
  std::size_t spare_bytes_ = 0;
  std::size_t in_flight_ = 0;
  std::size_t peak_ = 0;
};

} // namespace skc::rt
