#pragma once

#include "scheduler/batch.h"

namespace skc::rt {

/// All batches in flight, in the order of the stream. That order decides whose turn it is at a step, which
/// failure came first, and who may use memory.
///
/// Each batch has a label that rises along the list, so any two compare in constant time. It also knows the
/// least progress of all before it. A change of progress is carried forward only over the batches that have
/// overtaken the one that changed, and each of those has paid for that by running the step itself.
class StreamOrder {
public:
  Batch* first() const { return first_; }
  Batch* last() const { return last_; }
  std::size_t size() const { return size_; }

  /// Whether every earlier batch that needs this one's step has entered it.
  static bool has_turn(const Batch& batch) { return batch.least_progress_before > progress_of(batch); }

  /// Whether they have all left it, too.
  static bool is_foremost(const Batch& batch) { return have_earlier_reached(batch, batch.step + 1); }

  static bool have_earlier_reached(const Batch& batch, std::size_t step) {
    return batch.least_progress_before >= 2 * step;
  }

  // Each of these calls `on_turn` with every waiting batch for which an answer may have changed.

  /// A null `place` is the end.
  template <class OnTurn>
  void insert_before(Batch* place, Batch& batch, const OnTurn& on_turn) {
    link_before(place, batch);
    batch.least_progress_before = least_progress_through(batch.previous);
    carry_forward(batch.next, on_turn);
  }

  template <class OnTurn>
  void remove(Batch& batch, const OnTurn& on_turn) {
    unlink(batch);
    carry_forward(batch.next, on_turn);
  }

  /// After the batch's step or state has changed.
  template <class OnTurn>
  void note_progress(Batch& batch, const OnTurn& on_turn) {
    carry_forward(batch.next, on_turn);
  }

private:
  /// One that waits for a step is behind one that runs it. A marker holds later batches up as if it waited.
  static std::size_t progress_of(const Batch& batch) { return 2 * batch.step + (batch.has_task() ? 1 : 0); }

  static std::size_t least_progress_through(const Batch* batch) {
    return batch == nullptr ? SIZE_MAX : std::min(batch->least_progress_before, progress_of(*batch));
  }

  template <class OnTurn>
  static void carry_forward(Batch* batch, const OnTurn& on_turn) {
    for (; batch != nullptr; batch = batch->next) {
      const std::size_t least = least_progress_through(batch->previous);
      if (std::exchange(batch->least_progress_before, least) == least)
        return;
      if (batch->state == Batch::State::waiting)
        on_turn(*batch);
    }
  }

  void link_before(Batch* place, Batch& batch);
  void unlink(Batch& batch);

  Batch* first_ = nullptr;
  Batch* last_ = nullptr;
  std::size_t size_ = 0;
};

} // namespace skc::rt
