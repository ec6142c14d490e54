#include "scheduler/budget.h"

namespace skc::rt {
namespace {

/// The weight of a batch of the usual size or more. The smallest weighs 1.
constexpr std::size_t full_weight = 16;

} // namespace

void Budget::set_limits(const Limits& limits) {
  max_bytes_ = limits.max_bytes;
  batch_size_ = batch_size_for(limits.workers, limits.max_bytes);
  assured_.limit = limits.assured;
  // One for each thread, and slack for the widest farm. More would gain nothing and leave the cache.
  ahead_.limit = (limits.workers + std::size_t{3} * limits.assured) * full_weight;
  settle(assured_);
  settle(ahead_);
}

void Budget::note_inserted(Batch& batch, std::size_t bytes) {
  batch.weight = std::clamp<std::size_t>(bytes * full_weight / batch_size_.bytes, 1, full_weight);
  for (Front* front : {&assured_, &ahead_}) {
    front->total += front->holds(batch) ? front->share_of(batch) : 0;
    settle(*front);
  }
}

void Budget::note_removed(const Batch& batch) {
  for (Front* front : {&assured_, &ahead_}) {
    if (front->end == &batch)
      front->end = batch.next;
    else if (front->holds(batch))
      front->total -= front->share_of(batch);
    settle(*front);
  }
}

void Budget::settle(Front& front) const {
  for (; front.end != nullptr && front.total < front.limit; front.end = front.end->next)
    front.total += front.share_of(*front.end);
  for (const Batch* last = front.end != nullptr ? front.end->previous : stream_.last();
       last != nullptr && front.total - front.share_of(*last) >= front.limit; last = last->previous) {
    front.total -= front.share_of(*last);
    front.end = last;
  }
}

bool Budget::allows(const Batch& batch, std::size_t bytes_in_flight) const {
  // New input leaves a part of the budget to the items that are already on their way.
  const std::size_t most_bytes = batch.input == nullptr ? max_bytes_ / 4 * 3 : max_bytes_;
  return assured_.holds(batch) || (bytes_in_flight < most_bytes && ahead_.holds(batch));
}

} // namespace skc::rt
