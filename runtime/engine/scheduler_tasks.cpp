// A worker's side: running tasks, and handing on what they make.

#include "engine/clock.h"
#include "engine/scheduler.h"

#include <bit>
#include <sys/resource.h>

namespace skc::rt {
namespace {

using State = Batch::State;

constexpr std::size_t most_scratch_kept = 3 << 20;
constexpr std::size_t max_trace_events = 1'000'000;

long sleeps_of_this_thread() {
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_nvcsw;
}

/// How many items would fill a batch's time or its bytes, given what `items` just took. It grows by steps,
/// since a few cheap items say little about the next.
std::size_t next_batch_size(const Window& window, std::size_t current, std::size_t items, double seconds,
                            std::size_t bytes) {
  const double scale = std::min(window.batch_seconds / std::max(seconds, 1e-9),
                                static_cast<double>(window.batch_bytes) / static_cast<double>(bytes + 1));
  const auto fitting = static_cast<std::size_t>(static_cast<double>(items) * scale) + 1;
  return std::min(fitting, std::max(current, 4 * items));
}

} // namespace

void Scheduler::work(Worker& worker) {
  worker.wait(false);
  Batch* const first = worker.assignment;
  if (first == nullptr)
    return;
  try {
    execute(*first);
    Lock lock(*this);
    finish(*first);
    serve(worker, nullptr, lock);
  } catch (const std::bad_alloc&) {
    // Not even the scheduler's own records could be had, so the stream cannot be ended in order.
    const Lock lock(*this);
    conclude(Stop{1, "out of memory"});
  }
}

/// Runs what the worker is handed, until that is its `paused` batch or its dismissal.
void Scheduler::serve(Worker& worker, Batch* paused, Lock& lock) {
  while (paused != nullptr || !is_dismissing_) {
    if (paused != nullptr)
      paused->state = State::paused;
    else
      staffing_.rest(worker);
    dispatch();
    const bool may_spin = may_spin_ || (throttle_.is_closed() &&
                                        (paused != nullptr || throttle_.admits_another(staffing_.working())));
    lock.release();
    worker.wait(may_spin);
    Batch* const batch = worker.assignment;
    if (batch == paused)
      return;
    execute(*batch);
    lock.acquire();
    finish(*batch);
  }
}

void Scheduler::execute(Batch& batch) {
  start_clock(batch.task);
  try {
    steps_[batch.step]->run(batch, *this);
  } catch (const Failure& failure) {
    batch.task.stop = Stop{1, failure.what()};
  } catch (const std::bad_alloc&) {
    batch.task.stop = Stop{1, "out of memory"};
  }
  Arena& scratch = batch.task.worker->scratch;
  // The budget does not count scratch memory, so a large item's must not stay with every worker that saw one.
  if (scratch.capacity() > most_scratch_kept && scratch.used() == 0)
    scratch.release();
  stop_clock(batch.task);
}

void Scheduler::start_clock(Task& task) const {
  task.stretch_start = wall_seconds();
  if (throttle_.is_enabled())
    task.stretch_sleeps = sleeps_of_this_thread();
  if (detail_ != Detail::none)
    task.stretch_cpu_seconds = seconds_on(CLOCK_THREAD_CPUTIME_ID);
}

void Scheduler::stop_clock(Task& task) const {
  if (throttle_.is_enabled())
    task.stretch_sleeps = sleeps_of_this_thread() - task.stretch_sleeps;
  if (detail_ != Detail::none)
    task.stretch_cpu_seconds = seconds_on(CLOCK_THREAD_CPUTIME_ID) - task.stretch_cpu_seconds;
  task.stretch_seconds = wall_seconds() - task.stretch_start;
}

bool Scheduler::flush(Batch& batch) {
  Task& task = batch.task;
  stop_clock(task);
  Lock lock(*this);
  end_stretch(batch, false);
  serve(*task.worker, &batch, lock);
  start_clock(task);
  return !task.is_unwinding;
}

void Scheduler::take_back(Batch& batch, const RemoteStretch& stretch) {
  const Lock lock(*this);
  Task& task = batch.task;
  task.run.count = stretch.items;
  task.stretch_start = wall_seconds() - stretch.seconds;
  task.stretch_seconds = stretch.seconds;
  task.stretch_cpu_seconds = stretch.cpu_seconds;
  if (stretch.items_taken) {
    if (*stretch.items_taken < batch.size() && !batch.is_cancelled)
      give_up_rest(batch, *stretch.items_taken);
    Worker& worker = *task.worker;
    finish(batch);
    staffing_.rest(worker);
  } else {
    end_stretch(batch, false);
    batch.state = State::paused;
  }
  dispatch();
}

bool Scheduler::may_continue(Batch& batch, std::size_t item) {
  const Lock lock(*this);
  const std::size_t limit = batch.is_cancelled ? 0 : batch.size();
  __atomic_store_n(&batch.task.run.limit, limit, __ATOMIC_RELAXED);
  return item < limit;
}

/// Makes the task's output up to `count` a batch for the next step.
Batch* Scheduler::publish(Batch& batch, std::size_t count) {
  Task& task = batch.task;
  if (count == task.published || batch.is_cancelled)
    return nullptr;
  Batch& made = insert_before(batch.place);
  made.step = batch.step + 1;
  made.scope = staffing_.scope_after(batch);
  made.born_tick = batch.input != nullptr ? batch.born_tick : tick_;
  made.input = task.output;
  ++made.input->users;
  made.begin = task.published;
  made.end = task.published = count;
  return &made;
}

/// Accounts for the task's work since it started or was resumed, and hands on its output buffer.
void Scheduler::end_stretch(Batch& batch, bool is_last) {
  Step& step = *steps_[batch.step];
  Task& task = batch.task;
  const std::size_t count = task.run.count;
  throttle_.note_end(task.stretch_sleeps != 0);
  note_activity();
  if (batch.input == nullptr)
    staffing_.excuse(nullptr);
  task.busy_seconds += task.stretch_seconds;
  if (!batch.job || !batch.job->is_setup) {
    step.totals.seconds += task.stretch_seconds;
    step.totals.cpu_seconds += task.stretch_cpu_seconds;
  }
  if (detail_ == Detail::trace && costs_.trace.size() == max_trace_events)
    ++costs_.trace_events_dropped;
  else if (detail_ == Detail::trace)
    costs_.trace.push_back({static_cast<std::uint32_t>(batch.step), task.worker->index,
                            batch.input == nullptr ? count
                            : is_last              ? batch.size()
                                                   : 0,
                            task.stretch_start - start_time_, task.stretch_seconds});
  if (task.output == nullptr)
    return;

  buffers_.recount(*task.output);
  if (count != 0) {
    const std::size_t bytes = task.output->used();
    task.output_bytes += bytes;
    step.last_output_bytes = bytes;
    step.totals.items_out += count;
    step.totals.bytes_out += bytes;
    // A power of two divides evenly among vector lanes.
    step.quota = std::bit_floor(next_batch_size(window_, step.quota, count, task.stretch_seconds, 0));
    if (Batch* made = publish(batch, count))
      made->bytes = bytes;
  }
  buffers_.release(task.output);
  task.output = nullptr;
  task.run.count = task.published = 0;
}

void Scheduler::finish(Batch& batch) {
  Step& step = *steps_[batch.step];
  Task& task = batch.task;
  end_stretch(batch, true);
  staffing_.vacate(batch);
  if (batch.input != nullptr) {
    step.totals.items_in += batch.size();
    step.totals.bytes_in += batch.bytes;
    const std::size_t slice =
        next_batch_size(window_, step.slice, batch.size(), task.busy_seconds, task.output_bytes);
    step.slice = slice - slice % step.grain;
  }

  if (task.stop && !batch.is_cancelled) {
    batch.state = State::stopped;
    cancel_from(std::next(batch.place));
  } else if (task.repeats && !batch.is_cancelled) {
    batch.state = State::waiting;
    batch.born_tick = tick_;
  } else {
    remove(batch);
  }
}

} // namespace skc::rt
