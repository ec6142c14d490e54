#include "mpi/shared_slots.h"

#include "engine/kernel_step.h"

namespace skc::rt::mpi {
namespace {

/// Behind an item this long, a queued one saves next to nothing, and may be missed by a rank that falls idle.
constexpr double longest_item_to_queue_behind = 0.25;

} // namespace

SharedSlots::SharedSlots(const Placing& placing, const Steps& steps)
    : placing_(placing), steps_(steps), workers_(placing.slots.size()), ranks_(placing.workers.size()),
      with_idle_core_(ranks_.size()), with_idle_slot_(ranks_.size()) {
  unsigned first_slot = 0;
  for (std::size_t rank = 1; rank < ranks_.size(); ++rank) {
    const unsigned slots = batches_for_each_remote_worker * placing.workers[rank];
    ranks_[rank] = {first_slot, IndexQueue(slots)};
    first_slot += slots;
  }
}

Crew::Will SharedSlots::will_take(const Batch& batch) const {
  // After a stop, a job's slot may still be at work on items that were cancelled.
  if (batch.job)
    return is_idle(batch.job->replica - steps_[batch.step]->width) ? Will::eager : Will::none;
  // An item that no other follows stays, so that all ranks can share its elements.
  const auto* const step = dynamic_cast<const KernelStep*>(steps_[batch.step].get());
  const bool is_alone = step != nullptr && has_travelling_elements(step->kernel) && batch.size() == 1 &&
                        (batch.next == nullptr || batch.next->step < batch.step);
  // What rank 0 has loaded as its own share leaves it only while its workers are busy.
  return std::min(will_run(*steps_[batch.step]),
                  is_alone || batch.input->tally != nullptr ? Will::if_nobody_else : Will::eager);
}

Crew::Will SharedSlots::will_run(const Step& kernel) const {
  if (!with_idle_core_.empty())
    return Will::eager;
  const StepTotals& totals = kernel.totals;
  return with_idle_slot_.empty() ||
                 totals.seconds >= longest_item_to_queue_behind * static_cast<double>(totals.items_in)
             ? Will::none
             : Will::if_nobody_else;
}

Crew::Placement SharedSlots::take(const Post& post, const Batch& batch) {
  unsigned slot = batch.job ? batch.job->replica - post.first_replica : 0;
  if (!batch.job) {
    // The rank goes to the back of the queue, so that all get their share.
    IndexQueue& ranks = with_idle_core_.empty() ? with_idle_slot_ : with_idle_core_;
    const Rank& rank = ranks_[ranks.take(ranks.oldest())];
    slot = rank.first_slot + rank.idle_slots.newest();
  }
  set_idle(slot, false);
  return {workers_[slot], slot};
}

void SharedSlots::rest(Worker& worker) {
  workers_[worker.index] = &worker;
  set_idle(worker.index, true);
}

bool SharedSlots::is_idle(unsigned slot) const {
  const Rank& rank = ranks_[static_cast<std::size_t>(placing_.slots[slot].rank)];
  return rank.idle_slots.contains(slot - rank.first_slot);
}

void SharedSlots::set_idle(unsigned slot, bool is_idle) {
  const auto number = static_cast<unsigned>(placing_.slots[slot].rank);
  Rank& rank = ranks_[number];
  rank.idle_slots.set(slot - rank.first_slot, is_idle);
  with_idle_slot_.set(number, !rank.idle_slots.empty());
  with_idle_core_.set(number, rank.idle_slots.size() >
                                  (batches_for_each_remote_worker - 1) * placing_.workers[number]);
}

} // namespace skc::rt::mpi
