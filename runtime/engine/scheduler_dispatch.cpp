// Who runs what next. All of this runs under the scheduler's lock.

#include "engine/scheduler.h"

#include <algorithm>

namespace skc::rt {

using State = Batch::State;

/// Starts all that can start, earliest first. Whatever may make a start possible is followed by a call of
/// this.
void Scheduler::dispatch() {
  if (batches_.empty() && !is_over_ && !begin_next_job())
    conclude(std::nullopt);
  if (!batches_.empty() && batches_.front().state == State::stopped)
    conclude(batches_.front().task.stop);

  staffing_.begin_scan(batches_);
  unplaced_.clear();
  const Window& window = throttle_.is_closed() ? narrow_window_ : window_;
  std::size_t batches_before = 0;
  std::size_t bytes_before = 0;
  for (auto next = batches_.begin(); next != batches_.end(); ++batches_before) {
    Batch* batch = &*next;
    const auto has_room = [&] {
      return steps_[batch->step]->output == Step::Output::none ||
             window.allows(batches_before, bytes_before, buffers_.bytes_in_flight(), batch->input == nullptr);
    };
    if (batch->state == State::waiting && has_room()) {
      const bool in_order = staffing_.is_next_in_order(*batch);
      const bool is_overdue =
          batches_before == 0 && tick_ - batch->born_tick >= overdue_ticks && !is_a_worker_due_back();
      const bool is_admitted = throttle_.admits_another(staffing_.working());
      if (const auto placement = is_admitted ? staffing_.place(*batch, in_order, is_overdue) : std::nullopt)
        batch = &start_task(*batch, *placement);
      else
        unplaced_.push_back({batch, in_order});
    } else if (batch->state == State::paused) {
      if (batch->is_cancelled || has_room())
        resume(*batch);
      else
        help_from(*batch);
    }
    staffing_.pass(*batch);
    bytes_before += batch->input != nullptr ? batch->input->charged / batch->input->users : 0;
    next = std::next(batch->place);
  }
}

/// Such a worker will take the first batch. One more thread would only compete with it for a core.
bool Scheduler::is_a_worker_due_back() const {
  return std::ranges::any_of(batches_, [&](const Batch& batch) {
    return batch.state == State::running && !batch.task.worker->is_remote() &&
           tick_ - batch.task.resumed_tick < overdue_ticks;
  });
}

bool Scheduler::begin_next_job() {
  if (next_job_ == jobs_.size())
    return false;
  Batch& batch = insert_before(batches_.end());
  batch.job = jobs_[next_job_++];
  batch.step = batch.job->step;
  return true;
}

/// Has the worker of a paused batch run an earlier one, on top of its stack. That must be at a later step,
/// which bounds the nesting; and it must be earlier, or a slow item could hold up one that comes before it.
void Scheduler::help_from(Batch& paused) {
  for (const auto& [batch, in_order] : unplaced_) {
    if (batch->state != State::waiting || batch->step <= paused.step)
      continue;
    if (const auto placement =
            staffing_.place_on(*paused.task.worker, *batch, in_order, batch == &batches_.front())) {
      paused.state = State::helping;
      start_task(*batch, *placement);
      return;
    }
  }
}

Batch& Scheduler::start_task(Batch& waiting, const Placement& placement) {
  Step& step = *steps_[waiting.step];
  std::size_t items = std::max(step.slice, step.grain);
  if (waiting.single_items != 0) {
    --waiting.single_items;
    items = step.grain;
  }
  Batch& batch = waiting.size() > items + items / 2 ? split_before(waiting, items) : waiting;
  batch.scope = placement.scope;

  Task& task = batch.task = Task{};
  task.worker = placement.worker;
  task.replica = placement.replica;
  task.started_tick = tick_;
  task.run.in_count = task.run.limit = batch.size();
  ++costs_.tasks;
  resume(batch);
  return batch;
}

void Scheduler::resume(Batch& batch) {
  Step& step = *steps_[batch.step];
  Task& task = batch.task;
  if (step.output == Step::Output::new_buffer) {
    task.output = buffers_.acquire(batch.step, step.last_output_bytes);
  } else if (step.output == Step::Output::same_buffer) {
    task.output = batch.input;
    ++task.output->users;
  }
  task.quota = step.quota;
  task.is_unwinding = batch.is_cancelled;
  task.resumed_tick = tick_;
  batch.state = State::running;
  throttle_.note_start();
  note_activity();
  assign(*task.worker, &batch);
}

void Scheduler::assign(Worker& worker, Batch* batch) {
  worker.assignment = batch;
  worker.next_to_wake = to_wake_;
  to_wake_ = &worker;
}

} // namespace skc::rt
