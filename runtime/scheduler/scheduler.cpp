// The scheduler's life cycle, its lock, and the batches' records.

#include "scheduler/scheduler.h"

namespace skc::rt {
namespace {

/// The budget lets about 64 of the smallest batches run ahead for each worker.
std::size_t expected_batches(const SchedulerOptions& options) {
  return std::size_t{80} * (options.limits.workers + 1);
}

} // namespace

void Scheduler::Lock::acquire() {
  scheduler_.mutex_.lock();
  is_held_ = true;
  if (scheduler_.options_.measure)
    acquired_at_ = wall_seconds();
}

void Scheduler::Lock::release() {
  if (scheduler_.options_.measure) {
    ++scheduler_.costs_.lock_acquisitions;
    // A longer hold means that the thread lost its core, which says nothing of the scheduler.
    constexpr double longest_hold = 50e-6;
    scheduler_.costs_.locked_seconds += std::min(wall_seconds() - acquired_at_, longest_hold);
  }
  if (scheduler_.options_.helpers != nullptr)
    scheduler_.review_lending();
  Worker* worker = std::exchange(scheduler_.to_wake_, nullptr);
  const bool wakes_owner = std::exchange(scheduler_.must_wake_owner_, false);
  SharedBuffer* const surplus = scheduler_.buffers_.take_surplus();
  is_held_ = false;
  scheduler_.mutex_.unlock();
  scheduler_.buffers_.free_surplus(surplus);
  while (worker != nullptr)
    std::exchange(worker, worker->next_to_wake)->wake();
  if (wakes_owner)
    scheduler_.owner_.wake();
}

Scheduler::Scheduler(const Steps& steps, const std::vector<ReadyQueues::Crews>& crews, Pool* pool,
                     std::vector<Job> jobs, const SchedulerOptions& options)
    : steps_(steps), pool_(pool), jobs_(std::move(jobs)), options_(options),
      timer_(options.measure, pool != nullptr && pool->throttle.is_enabled()), queues_(steps, crews),
      buffers_(options.limits.max_bytes, expected_batches(options)),
      batch_records_(expected_batches(options)), is_job_taken_(jobs_.size()) {
  constexpr std::size_t most_trace_events = 1'000'000;
  if (options.trace)
    costs_.trace.reserve(most_trace_events);
  apply_limits();
  stopped_steps_.reserve(steps.size());
  for (const auto& step : steps)
    if (step->joins != nullptr)
      branches_.push_back(step->joins);
  for (const Branch* branch : branches_)
    if (!branch->is_running)
      cancel_steps(branch->fork + 1, branch->join);
}

/// While the throttle holds the extra workers back, the stream runs as it would without them.
void Scheduler::apply_limits() {
  has_narrow_limits_ = pool_ != nullptr && pool_->throttle.is_closed();
  budget_.set_limits(has_narrow_limits_
                         ? Budget::Limits{options_.limits.max_bytes, options_.cpus, options_.cpus}
                         : options_.limits);
  batch_size_ = budget_.batch_size();
  batch_size_.seconds = std::max(batch_size_.seconds, options_.least_batch_seconds);
}

void Scheduler::add_workers(std::span<const std::unique_ptr<Worker>> workers) {
  const Lock lock(*this);
  workers_ = workers;
  for (auto worker = workers.rbegin(); worker != workers.rend(); ++worker)
    rest(**worker);
}

void Scheduler::start() {
  const Lock lock(*this);
  dispatch();
}

bool Scheduler::wait_for_end(double seconds) {
  if (!is_over_)
    owner_.wait_at_most(seconds);
  return is_over_;
}

void Scheduler::note_activity() {
  was_active_ = true;
  must_wake_owner_ |= std::exchange(is_owner_dozing_, false);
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
  measurements.trace = std::move(costs_.trace);
  measurements.trace_events_dropped = costs_.trace_events_dropped;
}

void Scheduler::abort(Stop stop) {
  const Lock lock(*this);
  conclude(std::move(stop));
}

void Scheduler::dismiss_workers() {
  abort({1, "the run was abandoned"});
  const Lock lock(*this);
  is_dismissing_ = true;
  for (const auto& worker : workers_)
    if (worker->is_idle && !worker->is_remote())
      assign(*worker, nullptr);
}

Batch& Scheduler::new_batch(std::size_t step) {
  Batch& batch = spare_batches_ != nullptr ? *std::exchange(spare_batches_, spare_batches_->next)
                                           : batch_records_.make();
  batch = Batch{};
  batch.step = step;
  batch.born_tick = tick_;
  return batch;
}

/// Takes these items, at one end of the batch, out of it. The part is in no list yet.
Batch& Scheduler::new_part_of(Batch& batch, std::size_t begin, std::size_t end) {
  Batch& part = new_batch(batch.step);
  part.channel = batch.channel;
  part.job = batch.job;
  if (batch.input != nullptr)
    ++(part.input = batch.input)->users;
  if (batch.note != nullptr)
    ++(part.note = batch.note)->users;
  part.begin = begin;
  part.end = end;
  part.bytes = batch.bytes / batch.size() * part.size();
  batch.bytes -= part.bytes;
  if (begin == batch.begin)
    batch.begin = end;
  else
    batch.end = begin;
  return part;
}

void Scheduler::insert_before(Batch* place, Batch& batch, std::size_t bytes) {
  stream_.insert_before(place, batch, [&](const Batch& other) { queues_.note_turn(other); });
  budget_.note_inserted(batch, bytes);
}

void Scheduler::note_progress(Batch& batch) {
  stream_.note_progress(batch, [&](const Batch& other) { queues_.note_turn(other); });
}

void Scheduler::unlink(Batch& batch) {
  if (batch.queue != nullptr)
    queues_.remove(batch);
  stream_.remove(batch, [&](const Batch& other) { queues_.note_turn(other); });
  budget_.note_removed(batch);
}

void Scheduler::remove(Batch& batch) {
  if (!batch.is_cancelled)
    unlink(batch);
  else if (batch.task.worker->crew == pool_ && batch.task.interrupted == nullptr)
    --pool_->cancelled;
  buffers_.release(batch.input);
  buffers_.release(batch.task.output);
  release(batch.note);
  if (batch.keeper != nullptr)
    rest(*batch.keeper);
  batch.next = std::exchange(spare_batches_, &batch);
}

void Scheduler::release(Note*& note) {
  if (note != nullptr && --note->users == 0)
    note->give_back();
  note = nullptr;
}

} // namespace skc::rt
