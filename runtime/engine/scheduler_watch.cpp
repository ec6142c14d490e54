// What is done about tasks that take much longer than a batch should.

#include "engine/scheduler.h"

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace skc::rt {
namespace {

/// By then every running task has been divided, and found slow by the throttle.
constexpr std::uint64_t ticks_before_lull = 8;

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

void prepare_for_dividing() {
  membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
}

bool Scheduler::is_in_lull() const {
  return tick_ - last_active_tick_ >= ticks_before_lull;
}

void Scheduler::note_activity() {
  if (is_in_lull())
    owner_needed_.notify_all();
  last_active_tick_ = tick_;
}

void Scheduler::tick() {
  const Lock lock(*this);
  ++tick_;
  bool has_idle_worker = staffing_.has_idle_worker();
  std::uint64_t oldest = 0;
  for (const Batch& batch : batches_) {
    has_idle_worker |= batch.state == Batch::State::paused;
    if (batch.state == Batch::State::running)
      oldest = std::max(oldest, tick_ - batch.task.resumed_tick);
  }
  throttle_.tick(oldest);
  for (Batch& batch : batches_) {
    // A remote task is watched where it runs.
    if (!batch.has_task() || batch.is_cancelled || batch.task.worker->is_remote())
      continue;
    const Step& step = *steps_[batch.step];
    if (__atomic_load_n(&batch.task.has_crashed, __ATOMIC_ACQUIRE)) {
      stop_at_crash(batch);
      break;
    }
    if (batch.state == Batch::State::running && tick_ - batch.task.resumed_tick >= overdue_ticks) {
      if (step.is_tappable)
        tap(batch);
      if (batch.input == nullptr)
        staffing_.excuse(batch.task.worker);
    }
    if (step.is_divisible && has_idle_worker && tick_ - batch.task.started_tick >= overdue_ticks)
      divide(batch);
  }
  dispatch();
}

/// Hands on the items that a task has stored so far, so that they do not wait for a slow or silent one.
void Scheduler::tap(Batch& batch) {
  if (Batch* made = publish(batch, __atomic_load_n(&batch.task.run.count, __ATOMIC_ACQUIRE)))
    made->born_tick = tick_ - overdue_ticks;
}

void Scheduler::stop_at_crash(Batch& batch) {
  if (steps_[batch.step]->is_tappable)
    tap(batch);
  cancel_from(std::next(batch.place));
  if (&batch == &batches_.front())
    __atomic_store_n(&batch.task.is_first_crash, true, __ATOMIC_RELEASE);
}

/// Takes back the items that a task has not reached, for other workers. See skc_claim.
void Scheduler::divide(Batch& batch) {
  skc_run& run = batch.task.run;
  Step& step = *steps_[batch.step];
  if (std::max(__atomic_load_n(&run.next, __ATOMIC_RELAXED), step.grain) >= batch.size())
    return;
  __atomic_store_n(&run.limit, 0, __ATOMIC_SEQ_CST);
  fence_other_threads();
  const std::size_t claimed = __atomic_load_n(&run.next, __ATOMIC_SEQ_CST);
  if (claimed != 0 && claimed < batch.size())
    give_up_rest(batch, claimed);
}

void Scheduler::give_up_rest(Batch& batch, std::size_t claimed) {
  Step& step = *steps_[batch.step];
  Batch& rest = insert_before(std::next(batch.place));
  rest.step = batch.step;
  rest.scope = batch.scope;
  rest.input = batch.input;
  ++rest.input->users;
  rest.begin = batch.begin + claimed;
  rest.end = batch.end;
  rest.bytes = batch.bytes / batch.size() * rest.size();
  rest.is_remainder = true;
  rest.single_items = step.width + step.remote_width;
  batch.end = rest.begin;
  batch.bytes -= rest.bytes;
  step.slice = 1;
}

} // namespace skc::rt
