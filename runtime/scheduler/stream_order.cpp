#include "scheduler/stream_order.h"

namespace skc::rt {
namespace {

/// Gives a new batch a label between its neighbours'. Where there is none, it spreads out ever more of them,
/// and leaves a wider run more room, which makes the time logarithmic, amortised.
void find_label(Batch& batch) {
  Batch* low = &batch;
  Batch* high = &batch;
  for (std::uint64_t count = 1;;) {
    std::uint64_t label = low->previous != nullptr ? low->previous->label : 0;
    const std::uint64_t gap =
        ((high->next != nullptr ? high->next->label : UINT64_MAX) - label) / (count + 1);
    if (gap >= count * count || (low->previous == nullptr && high->next == nullptr)) {
      for (; low != high->next; low = low->next)
        low->label = label += gap;
      return;
    }
    for (std::uint64_t more = count; more > 0; --more) {
      if (low->previous != nullptr)
        low = low->previous, ++count;
      if (high->next != nullptr)
        high = high->next, ++count;
    }
  }
}

} // namespace

void StreamOrder::link_before(Batch* place, Batch& batch) {
  batch.next = place;
  batch.previous = std::exchange(place != nullptr ? place->previous : last_, &batch);
  (batch.previous != nullptr ? batch.previous->next : first_) = &batch;
  ++size_;
  find_label(batch);
}

void StreamOrder::unlink(Batch& batch) {
  (batch.previous != nullptr ? batch.previous->next : first_) = batch.next;
  (batch.next != nullptr ? batch.next->previous : last_) = batch.previous;
  --size_;
}

} // namespace skc::rt
