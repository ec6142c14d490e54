// A batch goes to a rank with an idle worker, else to a worker of rank 0, else to a rank's queue. Rank 0's
// pool has one worker more than its farms may use, so that the others are fed while it computes. The pool's
// reserves hold whatever the other ranks do, so the first batch of the stream always finds a place.

#include "mpi/rank_staffing.h"

#include <algorithm>
#include <utility>

namespace skc::rt::mpi {
namespace {

/// Behind an item this long, a queued one saves next to nothing, and may be missed by a rank that falls idle.
constexpr double longest_item_to_queue_behind = 0.25;

class RankStaffing final : public Staffing {
public:
  RankStaffing(const Steps& steps, std::size_t first_kernel_step, const Seating& seating,
               unsigned local_workers)
      : steps_(steps), first_kernel_step_(first_kernel_step), seating_(seating),
        local_(make_pool_staffing(steps, local_workers + 1)), local_threads_(local_->threads_wanted()),
        idle_(seating.seats.size()), ranks_(seating.workers.size()) {}

  unsigned threads_wanted() const override { return local_threads_ + seats(); }
  unsigned concurrency() const override { return local_->concurrency() + seats(); }
  bool make_do_with(unsigned /*threads*/) override { return false; }
  bool is_remote(unsigned worker) const override { return worker >= local_threads_; }

  /// Long enough to outlast a round trip, and to keep rank 0's rate of messages level as ranks are added.
  double least_batch_seconds() const override { return std::clamp(100e-6 * seats(), 4e-3, 0.2); }

  void rest(Worker& worker) override {
    if (!is_remote(worker.index))
      return local_->rest(worker);
    const std::size_t seat = worker.index - local_threads_;
    idle_[seat] = &worker;
    if (seating_.seats[seat].is_shared)
      rank_of(seat).idle_seats.push_back(seat);
  }

  Worker* dismiss() override { return local_->dismiss(); }

  bool has_idle_worker() const override {
    for (std::size_t rank = 1; rank < ranks_.size(); ++rank)
      if (!ranks_[rank].idle_seats.empty() && ranks_[rank].tasks < seating_.workers[rank])
        return true;
    return local_->has_idle_worker() && local_farm_tasks_ < seating_.workers.front();
  }

  void begin_scan(const BatchList& batches) override {
    local_->begin_scan(batches);
    are_seats_full_ = false;
    local_farm_tasks_ = 0;
    for (const Batch& batch : batches)
      if (batch.state == Batch::State::running && !batch.task.worker->is_remote() && is_in_open_farm(batch))
        ++local_farm_tasks_;
    for (Rank& rank : ranks_)
      rank.later_tasks = rank.tasks;
  }

  bool is_next_in_order(const Batch& batch) const override { return local_->is_next_in_order(batch); }

  void pass(const Batch& batch) override {
    local_->pass(batch);
    if (Rank* rank = batch.has_task() ? rank_sharing(batch) : nullptr)
      --rank->later_tasks;
  }

  std::optional<Placement> place(const Batch& batch, bool in_order, bool is_overdue) override {
    const Step& step = *steps_[batch.step];
    if (batch.job && batch.job->replica >= step.width)
      return take(first_seat_of(batch) + batch.job->replica - step.width, batch);
    if (batch.job || step.remote_width == 0)
      return local_->place(batch, in_order, is_overdue);
    return is_in_open_farm(batch) ? place_in_open_farm(batch, in_order, is_overdue)
                                  : place_in_written_farm(batch, in_order, is_overdue);
  }

  std::optional<Placement> place_on(Worker& helper, const Batch& batch, bool in_order,
                                    bool is_first) override {
    return helper.is_remote() ? std::nullopt : local_->place_on(helper, batch, in_order, is_first);
  }

  void vacate(const Batch& batch) override {
    if (!batch.task.worker->is_remote())
      local_->vacate(batch);
    else if (Rank* rank = rank_sharing(batch))
      --rank->tasks;
  }

  Scope* scope_after(const Batch& /*batch*/) const override { return nullptr; }
  void excuse(const Worker* worker) override { local_->excuse(worker); }

private:
  /// The shared seats of one rank.
  struct Rank {
    std::vector<std::size_t> idle_seats;
    unsigned tasks = 0;
    /// Those that the scan has not passed yet.
    unsigned later_tasks = 0;
  };

  unsigned seats() const { return static_cast<unsigned>(seating_.seats.size()); }
  Rank& rank_of(std::size_t seat) { return ranks_[seating_.seats[seat].rank]; }
  std::size_t first_seat_of(const Batch& batch) const {
    return seating_.first_seats[batch.step - first_kernel_step_];
  }

  bool is_in_open_farm(const Batch& batch) const {
    return steps_[batch.step]->remote_width != 0 && seating_.seats[first_seat_of(batch)].is_shared;
  }

  /// Null unless the batch's task is in a shared seat.
  Rank* rank_sharing(const Batch& batch) {
    const Worker& worker = *batch.task.worker;
    return worker.is_remote() && is_in_open_farm(batch) ? &rank_of(worker.index - local_threads_) : nullptr;
  }

  std::optional<Placement> place_in_written_farm(const Batch& batch, bool in_order, bool is_overdue) {
    const std::size_t first = first_seat_of(batch);
    for (std::size_t seat = first; seat < first + steps_[batch.step]->remote_width; ++seat)
      if (idle_[seat] != nullptr)
        return take(seat, batch);
    return local_->place(batch, in_order, is_overdue);
  }

  std::optional<Placement> place_in_open_farm(const Batch& batch, bool in_order, bool is_overdue) {
    const std::size_t rank = least_busy_rank();
    if (rank != 0 && ranks_[rank].tasks < seating_.workers[rank])
      return take(ranks_[rank].idle_seats.back(), batch);
    if (local_farm_tasks_ < seating_.workers.front() || is_overdue) {
      if (const auto placement = local_->place(batch, in_order, is_overdue)) {
        ++local_farm_tasks_;
        return placement;
      }
    }
    const StepTotals& totals = steps_[batch.step]->totals;
    if (rank == 0 || totals.seconds >= longest_item_to_queue_behind * static_cast<double>(totals.items_in))
      return std::nullopt;
    return take(ranks_[rank].idle_seats.back(), batch);
  }

  /// Zero if none can take the batch. It must not queue behind later ones only, which may never end.
  std::size_t least_busy_rank() {
    if (std::exchange(are_seats_full_, true))
      return 0;
    std::size_t best = 0;
    for (std::size_t rank = 1; rank < ranks_.size(); ++rank) {
      if (ranks_[rank].idle_seats.empty())
        continue;
      are_seats_full_ = false;
      const bool is_less_busy = best == 0 || ranks_[rank].tasks * seating_.workers[best] <
                                                 ranks_[best].tasks * seating_.workers[rank];
      if (is_less_busy && ranks_[rank].later_tasks < seating_.workers[rank])
        best = rank;
    }
    return best;
  }

  Placement take(std::size_t seat, const Batch& batch) {
    if (seating_.seats[seat].is_shared) {
      Rank& rank = rank_of(seat);
      std::erase(rank.idle_seats, seat);
      ++rank.tasks;
      ++rank.later_tasks;
    }
    const auto replica = static_cast<unsigned>(steps_[batch.step]->width + seat - first_seat_of(batch));
    return {std::exchange(idle_[seat], nullptr), replica, nullptr};
  }

  const Steps& steps_;
  const std::size_t first_kernel_step_;
  const Seating& seating_;
  const std::unique_ptr<Staffing> local_;
  const unsigned local_threads_;
  /// For each seat: its worker, or null while it has a task.
  std::vector<Worker*> idle_;
  std::vector<Rank> ranks_;
  /// These two hold for one scan.
  unsigned local_farm_tasks_ = 0;
  bool are_seats_full_ = false;
};

} // namespace

std::unique_ptr<Staffing> make_rank_staffing(const Steps& steps, std::size_t first_kernel_step,
                                             const Seating& seating, unsigned local_workers) {
  return std::make_unique<RankStaffing>(steps, first_kernel_step, seating, local_workers);
}

} // namespace skc::rt::mpi
