// How a stream ends early. All of this runs under the scheduler's lock, and only this may walk the stream.
//
// A marker takes effect when it is first, since an earlier item may yet end the stream before it. A failure
// then ends the run. A `skc_stop` ends the stream that its stage is in, the program's or a tee's: the stages
// from there on run their remaining jobs in its place, and those before it are cancelled, back to the last
// tee that runs.

#include "scheduler/scheduler.h"

#include <algorithm>

namespace skc::rt {

/// With a tee, later batches may be needed even so, if an earlier stop overrules this. They are only held up.
void Scheduler::place_marker(Batch& batch) {
  batch.state = Batch::State::stopped;
  if (branches_.empty())
    cancel_from(batch.next, batch.task.stop->stopped_stage.has_value());
  note_progress(batch);
}

/// Until the first batch is work to be done. False if the run is over instead.
bool Scheduler::settle_first_batch() {
  while (!is_over_) {
    Batch* const first = stream_.first();
    if (first == nullptr) {
      if (!begin_next_jobs(next_job_, nullptr))
        conclude(early_end_);
    } else if (first->state == Batch::State::ending) {
      if (!begin_next_jobs(first->begin, first)) {
        remove(*first);
        review_stops();
      }
    } else if (first->state != Batch::State::stopped) {
      return true;
    } else if (first->task.stop->stopped_stage) {
      begin_ending(*first);
    } else if (!pass_items_before(*first, first->task.stop->origin)) {
      conclude(std::move(first->task.stop));
    }
  }
  return false;
}

/// For a failure in a tee: the items that the tee took before the one at `origin` have been sent on, in the
/// sequential run. Puts them before it, if there are any left, and moves `origin` out to their stream.
bool Scheduler::pass_items_before(Batch& failed, Origin& origin) {
  unsigned depth = 0;
  for (const Branch* branch = steps_[failed.step]->within; branch != nullptr; branch = branch->outer) {
    if (depth++ < failed.tees_passed)
      continue;
    ++failed.tees_passed;
    Batch* waiting = failed.next;
    // What fails while a stop ends the stages does so at the item that stopped.
    for (; waiting != nullptr && branch->holds(waiting->step); waiting = waiting->next)
      if (waiting->state == Batch::State::ending)
        origin = waiting->task.stop->origin;
    if (waiting == nullptr || waiting->step != branch->join)
      continue;
    const std::size_t end = std::min(waiting->begin + position_of(origin), waiting->end - 1);
    origin = *waiting->input->span(end, end, 0).origins;
    if (end == waiting->begin)
      continue;
    Batch& before = new_part_of(*waiting, waiting->begin, end);
    before.born_tick = waiting->born_tick;
    insert_before(&failed, before, before.bytes);
    queues_.add(before);
    return true;
  }
  return false;
}

void Scheduler::begin_ending(Batch& marker) {
  const Stop& stop = *marker.task.stop;
  const std::size_t end = end_of_stream_at(marker.step);
  for (Batch* next = marker.next; next != nullptr;)
    if (Batch& batch = *std::exchange(next, next->next); marker.step <= batch.step && batch.step < end)
      cancel(batch, true);
  for (std::size_t job = 0; job < jobs_.size(); ++job)
    if (jobs_[job].step == marker.step && jobs_[job].stage < *stop.stopped_stage)
      is_job_taken_[job] = true;
  steps_[marker.step]->note_stop(*stop.stopped_stage);
  marker.state = Batch::State::ending;
  marker.begin = marker.end = 0;
  if (!early_end_)
    early_end_ = Stop{.status = 0, .message = {}, .stopped_stage = stop.stopped_stage};
  last_stop_origin_ = place_of(stop.origin);
  if (std::ranges::find(stopped_steps_, marker.step) == stopped_steps_.end())
    stopped_steps_.push_back(marker.step);
  review_stops();
}

/// A tee whose own stream has ended needs no more input, which may end the stream around it.
void Scheduler::review_stops() {
  for (bool has_changed = true; std::exchange(has_changed, false);) {
    for (const std::size_t step : stopped_steps_)
      cut_before(step);
    for (Branch* branch : branches_) {
      if (branch->is_running && !branch->takes_items && !has_ending_in(*branch)) {
        branch->is_running = false;
        has_changed = true;
      }
    }
  }
}

void Scheduler::cut_before(std::size_t stopped) {
  Branch* const around = steps_[stopped]->within;
  Branch* last = nullptr;
  for (Branch* branch : branches_)
    if (branch->outer == around && branch->join < stopped && branch->is_running)
      last = branch;
  if (last != nullptr)
    last->is_last = true;
  else if (around != nullptr)
    around->takes_items = false;
  else if (!std::exchange(is_input_cut_, true))
    early_end_->origin = last_stop_origin_;
  cancel_steps(last != nullptr ? last->join + 1 : around != nullptr ? around->fork + 1 : 0, stopped);
}

bool Scheduler::has_ending_in(const Branch& branch) const {
  for (const Batch* batch = stream_.first(); batch != nullptr; batch = batch->next)
    if (batch->state == Batch::State::ending && branch.holds(batch->step))
      return true;
  return false;
}

/// The first step after those of the stream that this one works on.
std::size_t Scheduler::end_of_stream_at(std::size_t step) const {
  const Branch* const around = steps_[step]->within;
  return around != nullptr ? around->join : steps_.size();
}

/// Nothing runs in these steps from now on.
void Scheduler::cancel_steps(std::size_t begin, std::size_t end) {
  for (Batch* next = stream_.first(); next != nullptr;)
    if (Batch& batch = *std::exchange(next, next->next); begin <= batch.step && batch.step < end)
      cancel(batch, true);
  for (std::size_t job = 0; job < jobs_.size(); ++job)
    if (begin <= jobs_[job].step && jobs_[job].step < end && jobs_[job].section != Section::init)
      is_job_taken_[job] = true;
  for (std::size_t step = begin; step < end; ++step)
    steps_[step]->abandon();
}

void Scheduler::cancel_from(Batch* first, bool is_excused) {
  while (first != nullptr)
    cancel(*std::exchange(first, first->next), is_excused);
}

/// A task may be slow or wait for input, so its batch leaves the stream before it ends.
void Scheduler::cancel(Batch& batch, bool is_excused) {
  if (!batch.has_task())
    return remove(batch);
  unlink(batch);
  batch.is_cancelled = true;
  Task& task = batch.task;
  if (task.worker->crew == pool_) {
    pool_->cancelled += task.interrupted == nullptr ? 1 : 0;
    pool_->waits_for_input &= batch.input != nullptr;
  }
  __atomic_store_n(&task.is_excused, is_excused, __ATOMIC_RELAXED);
  __atomic_store_n(&task.run.limit, 0, __ATOMIC_RELAXED);
  if (batch.state == Batch::State::paused)
    resume(batch);
}

void Scheduler::conclude(std::optional<Stop> stop) {
  if (is_over_)
    return;
  outcome_ = std::move(stop);
  is_over_ = must_wake_owner_ = true;
  cancel_from(stream_.first());
}

} // namespace skc::rt
