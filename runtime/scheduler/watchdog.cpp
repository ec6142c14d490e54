#include "scheduler/watchdog.h"

#include <algorithm>
#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace skc::rt {
namespace {

/// By then every running task has been divided, and found slow by the throttle.
constexpr std::uint64_t ticks_before_dozing = 8;
constexpr double dozing_tick_seconds = 20e-3;

bool membarrier(int command) {
  return syscall(SYS_membarrier, command, 0, 0) == 0;
}

/// Has the effect of a memory fence in every other thread, which spares kernels a fence for each item.
void fence_other_threads() {
  // Where the kernel refuses, time does it: a core drains its stores in far less than this.
  constexpr useconds_t drain_microseconds = 500;
  if (!membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED))
    usleep(drain_microseconds);
}

} // namespace

Watchdog::Watchdog(Scheduler& scheduler)
    : scheduler_(scheduler), has_channels_(std::ranges::any_of(
                                 scheduler.steps_, [](const auto& step) { return step->channels > 1; })) {}

void Watchdog::prepare() {
  membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
}

double Watchdog::seconds_to_next_tick() const {
  return quiet_ticks_ >= ticks_before_dozing ? dozing_tick_seconds : tick_seconds;
}

void Watchdog::tick() {
  Scheduler& scheduler = scheduler_;
  Scheduler::Lock lock(scheduler);
  ++scheduler.tick_;
  const bool has_idle_worker = scheduler.queues_.has_idle_worker();
  for_each_task([&](Batch& batch) {
    if (!batch.is_cancelled)
      look_after(batch, has_idle_worker);
    else if (__atomic_load_n(&batch.task.has_crashed, __ATOMIC_ACQUIRE))
      skip_jobs_of(batch);
  });
  if (scheduler.pool_ != nullptr)
    scheduler.pool_->throttle.tick();
  if (has_channels_)
    look_after_waiting();
  if (std::exchange(is_dividing_, false)) {
    lock.release();
    fence_other_threads();
    lock.acquire();
    for_each_task([&](Batch& batch) { scheduler.complete_division(batch); });
  }
  scheduler.dispatch();
  quiet_ticks_ = std::exchange(scheduler.was_active_, false) ? 0 : quiet_ticks_ + 1;
  scheduler.is_owner_dozing_ = quiet_ticks_ >= ticks_before_dozing;
}

void Watchdog::look_after(Batch& batch, bool has_idle_worker) {
  Task& task = batch.task;
  const Step& step = *scheduler_.steps_[batch.step];
  if (__atomic_load_n(&task.has_crashed, __ATOMIC_ACQUIRE))
    return stop_at_crash(batch);
  if (__atomic_load_n(&task.has_failed_early, __ATOMIC_ACQUIRE) &&
      ++task.ticks_since_failing > ticks_before_dozing)
    return stop_at_early_failure(batch);
  if (const std::uint64_t age = scheduler_.tick_ - task.resumed_tick;
      batch.state == Batch::State::running && age >= overdue_ticks) {
    // With very many workers a batch is meant to take some ticks, and only the first holds up any result.
    if (StreamOrder::is_foremost(batch) || static_cast<double>(age) * tick_seconds > 2 * task.size.seconds)
      take_early_items(batch);
    if (batch.input == nullptr && task.worker->crew == scheduler_.pool_)
      scheduler_.pool_->waits_for_input = true;
  }
  // The items that a slow task has not reached go to other workers.
  const std::size_t claimed = __atomic_load_n(&task.run.next, __ATOMIC_ACQUIRE);
  const bool has_rest = has_idle_worker && std::max(claimed, step.grain) < batch.size();
  if (step.is_divisible && scheduler_.tick_ - task.started_tick >= overdue_ticks &&
      (__atomic_load_n(&task.is_reordering, __ATOMIC_RELAXED) ? claimed != 0 : has_rest)) {
    __atomic_store_n(&task.run.limit, 0, __ATOMIC_SEQ_CST);
    is_dividing_ = task.is_being_divided = true;
  }
}

/// Hands on the items that a task has stored so far, so that they do not wait for a slow or silent one.
void Watchdog::take_early_items(Batch& batch) {
  if (!scheduler_.steps_[batch.step]->shows_early_items)
    return;
  if (Batch* made = scheduler_.publish(batch, __atomic_load_n(&batch.task.run.count, __ATOMIC_ACQUIRE), 0))
    made->born_tick = scheduler_.tick_ - overdue_ticks;
}

void Watchdog::stop_at_crash(Batch& batch) {
  batch.task.is_being_divided = __atomic_load_n(&batch.task.is_reordering, __ATOMIC_RELAXED);
  scheduler_.complete_division(batch);
  take_early_items(batch);
  if (scheduler_.branches_.empty())
    scheduler_.cancel_from(batch.next);
  if (batch.previous == nullptr && !scheduler_.pass_items_before(batch, batch.task.crash_origin))
    first_crash_ = &batch.task;
}

void Watchdog::stop_at_early_failure(Batch& batch) {
  take_early_items(batch);
  if (batch.previous == nullptr && !scheduler_.pass_items_before(batch, batch.task.early_stop->origin))
    scheduler_.conclude(batch.task.early_stop);
}

/// Its replica will never be free to run `@end`.
void Watchdog::skip_jobs_of(const Batch& crashed) {
  Batch* const first = scheduler_.stream_.first();
  if (first != nullptr && first->state == Batch::State::waiting && first->step == crashed.step &&
      first->job && first->job->replica == crashed.task.replica)
    scheduler_.remove(*first);
}

void Watchdog::release_crashed_thread() {
  if (first_crash_ != nullptr)
    __atomic_store_n(&first_crash_->is_first_crash, true, __ATOMIC_RELEASE);
}

/// As written, a batch waits for one replica of a farm, which may be stuck on a slow item.
void Watchdog::look_after_waiting() {
  for (Batch* batch = scheduler_.stream_.first(); batch != nullptr; batch = batch->next) {
    if (batch->queue == nullptr || scheduler_.tick_ - batch->born_tick < overdue_ticks)
      continue;
    if (batch->previous == nullptr)
      scheduler_.queues_.unblock(*batch);
    else if (batch->size() > 1 || batch->is_remainder)
      scheduler_.queues_.share_out(*batch);
  }
}

const std::vector<Watchdog::Sighting>& Watchdog::running_tasks() {
  sightings_.clear();
  sightings_.reserve(scheduler_.workers_.size());
  // This is the cost of measuring, so it does not count as the scheduler's.
  const std::lock_guard lock(scheduler_.mutex_);
  for_each_task([&](const Batch& batch) {
    const bool is_parked =
        batch.task.is_excused && __atomic_load_n(&batch.task.has_crashed, __ATOMIC_RELAXED);
    if (batch.state == Batch::State::running && !is_parked)
      sightings_.push_back({batch.task.worker, batch.step,
                            __atomic_load_n(&batch.task.run.stage, __ATOMIC_RELAXED),
                            batch.job && (batch.job->is_setup() || !batch.job->has_own_replica()),
                            batch.job && batch.job->section > Section::items ? std::optional(batch.job->stage)
                                                                             : std::nullopt});
  });
  return sightings_;
}

} // namespace skc::rt
