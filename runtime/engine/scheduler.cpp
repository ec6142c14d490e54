// The scheduler's life cycle, its lock, and its list.

#include "engine/scheduler.h"

#include "engine/clock.h"

#include <chrono>
#include <utility>

namespace skc::rt {

void Scheduler::Lock::acquire() {
  // It is held for well under a microsecond, far less than a sleep would take.
  constexpr int attempts = 100;
  bool has_it = scheduler_.mutex_.try_lock();
  for (int attempt = 0; !has_it && attempt < attempts; ++attempt) {
    relax();
    has_it = scheduler_.mutex_.try_lock();
  }
  if (!has_it)
    scheduler_.mutex_.lock();
  is_held_ = true;
  if (scheduler_.detail_ != Detail::none)
    acquired_at_ = wall_seconds();
}

void Scheduler::Lock::release() {
  if (scheduler_.detail_ != Detail::none) {
    ++scheduler_.costs_.lock_acquisitions;
    scheduler_.costs_.locked_seconds += wall_seconds() - acquired_at_;
  }
  Worker* worker = std::exchange(scheduler_.to_wake_, nullptr);
  is_held_ = false;
  scheduler_.mutex_.unlock();
  while (worker != nullptr)
    std::exchange(worker, worker->next_to_wake)->wake();
}

Scheduler::Scheduler(const Steps& steps, Staffing& staffing, std::vector<Job> jobs, std::size_t max_memory,
                     Detail detail)
    : steps_(steps), staffing_(staffing), jobs_(std::move(jobs)), detail_(detail),
      start_time_(wall_seconds()), window_(max_memory, staffing.concurrency(), staffing.assured_batches()),
      buffers_(steps.size(), max_memory) {}

Scheduler::~Scheduler() {
  while (!batches_.empty())
    remove(batches_.front());
}

void Scheduler::start(const std::vector<std::unique_ptr<Worker>>& workers, unsigned cpus) {
  const Lock lock(*this);
  window_ = Window(window_.max_bytes, staffing_.concurrency(), staffing_.assured_batches());
  window_.batch_seconds = std::max(window_.batch_seconds, staffing_.least_batch_seconds());
  // With more workers than cores, one that spins keeps another from working.
  may_spin_ = staffing_.concurrency() <= cpus;
  // Nor is it worth running far ahead of one that only waits for a core.
  if (!may_spin_ && staffing_.is_pool()) {
    window_.most_batches = window_.most_batches / window_.workers * cpus;
    throttle_.enable(cpus);
    narrow_window_ = Window(window_.max_bytes, cpus, cpus);
  }
  for (auto worker = workers.rbegin(); worker != workers.rend(); ++worker)
    staffing_.rest(**worker);
  dispatch();
}

bool Scheduler::wait_for_end(double seconds, double seconds_in_lull) {
  std::unique_lock lock(mutex_);
  const bool was_in_lull = is_in_lull();
  owner_needed_.wait_for(lock, std::chrono::duration<double>(was_in_lull ? seconds_in_lull : seconds),
                         [&] { return is_over_ || is_in_lull() != was_in_lull; });
  return is_over_;
}

void Scheduler::visit_running(const std::function<void(const Batch&)>& visit) {
  const Lock lock(*this);
  for (const Batch& batch : batches_)
    if (batch.state == Batch::State::running && !batch.task.worker->is_remote())
      visit(batch);
}

StepTotals Scheduler::totals_of(std::size_t step) {
  const Lock lock(*this);
  return steps_[step]->totals;
}

void Scheduler::add_costs_to(Measurements& measurements) {
  const Lock lock(*this);
  measurements.wall_seconds = wall_seconds() - start_time_;
  measurements.tasks = costs_.tasks;
  measurements.lock_acquisitions = costs_.lock_acquisitions;
  measurements.locked_seconds = costs_.locked_seconds;
  measurements.peak_bytes_in_flight = buffers_.peak_bytes_in_flight();
  measurements.trace = costs_.trace;
  measurements.trace_events_dropped = costs_.trace_events_dropped;
}

void Scheduler::abort(Stop stop) {
  const Lock lock(*this);
  conclude(std::move(stop));
  dispatch();
}

void Scheduler::dismiss_workers() {
  const Lock lock(*this);
  conclude(Stop{1, "the run was abandoned"});
  dispatch();
  is_dismissing_ = true;
  while (Worker* worker = staffing_.dismiss())
    assign(*worker, nullptr);
}

void Scheduler::conclude(std::optional<Stop> stop) {
  if (is_over_)
    return;
  is_over_ = true;
  outcome_ = std::move(stop);
  cancel_from(batches_.begin());
  owner_needed_.notify_all();
}

void Scheduler::cancel_from(BatchList::iterator first) {
  while (first != batches_.end()) {
    Batch& batch = *first++;
    if (batch.has_task()) {
      batch.is_cancelled = true;
      __atomic_store_n(&batch.task.run.limit, 0, __ATOMIC_RELAXED);
    } else {
      remove(batch);
    }
  }
}

Batch& Scheduler::insert_before(BatchList::iterator place) {
  if (spare_batches_.empty())
    spare_batches_.emplace_back();
  const auto fresh = spare_batches_.begin();
  batches_.splice(place, spare_batches_, fresh);
  *fresh = Batch{};
  fresh->place = fresh;
  fresh->born_tick = tick_;
  return *fresh;
}

/// Gives the first `items` of a waiting batch as a batch of their own.
Batch& Scheduler::split_before(Batch& batch, std::size_t items) {
  Batch& front = insert_before(batch.place);
  front.step = batch.step;
  front.scope = batch.scope;
  front.born_tick = batch.born_tick;
  front.input = batch.input;
  ++front.input->users;
  front.bytes = batch.bytes / batch.size() * items;
  front.begin = batch.begin;
  front.end = batch.begin + items;
  batch.begin = front.end;
  batch.bytes -= front.bytes;
  batch.is_remainder = true;
  return front;
}

void Scheduler::remove(Batch& batch) {
  buffers_.release(batch.input);
  buffers_.release(batch.task.output);
  spare_batches_.splice(spare_batches_.begin(), batches_, batch.place);
}

} // namespace skc::rt
