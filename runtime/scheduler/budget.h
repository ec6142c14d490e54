#pragma once

#include "scheduler/batch_size.h"
#include "scheduler/stream_order.h"

namespace skc::rt {

/// How far the stream may run ahead of its first unfinished item.
///
/// The answer is never no for the first batch, so the stream always moves; and a yes holds for all earlier
/// batches too. Two marks in the stream follow running totals, and move by a few batches at each change.
class Budget {
public:
  struct Limits {
    std::size_t max_bytes = default_max_memory;
    /// How many batches can be worked on at once, and how many may go on even when memory is used up.
    unsigned workers = 1;
    unsigned assured = 1;
  };

  explicit Budget(const StreamOrder& stream) : stream_(stream) {}

  void set_limits(const Limits& limits);
  const BatchSize& batch_size() const { return batch_size_; }

  /// Call these just after the stream has taken in a batch that holds `bytes`, and after it has let one go.
  void note_inserted(Batch& batch, std::size_t bytes);
  void note_removed(const Batch& batch);

  /// Whether the batch may make more items.
  bool allows(const Batch& batch, std::size_t bytes_in_flight) const;

private:
  /// The batches that have less than `limit` before them.
  struct Front {
    bool counts_weight;
    std::size_t limit = 1;
    std::size_t total = 0;
    /// The first batch past it, or null.
    const Batch* end = nullptr;

    bool holds(const Batch& batch) const { return end == nullptr || precedes(batch, *end); }
    std::size_t share_of(const Batch& batch) const { return counts_weight ? batch.weight : 1; }
  };

  void settle(Front& front) const;

  const StreamOrder& stream_;
  std::size_t max_bytes_ = 0;
  BatchSize batch_size_ = batch_size_for(1);
  Front assured_{false};
  Front ahead_{true};
};

} // namespace skc::rt
