// Who runs what next. All of this runs under the scheduler's lock.

#include "scheduler/scheduler.h"

namespace skc::rt {

/// Starts all that can start, earliest first. Whatever may make a start possible is followed by a call of
/// this.
void Scheduler::dispatch() {
  if (pool_ != nullptr && pool_->throttle.is_closed() != has_narrow_limits_)
    apply_limits();
  // A shortcut, like the end of a task, may make way for a marker or a paused batch.
  while (settle_first_batch()) {
    while (paused_.top() != nullptr && has_room(*paused_.top()))
      resume(*paused_.top());
    if (steps_.front()->makes_on_demand && take_a_shortcut())
      continue;
    // A worker that is due back will take the first batch. One more would only compete with it for a core.
    if (pool_ != nullptr)
      pool_->is_first_overdue =
          tick_ - stream_.first()->born_tick >= overdue_ticks && pool_->throttle.fresh() == 0;
    Post* const post = queues_.next();
    if (post == nullptr || !has_room(*post->offer))
      return;
    if (!run_at_once(*post->offer))
      start_task(*post);
  }
}

/// Those of the stages that the marker is `ending`, or with none of any stage. False if none is left.
bool Scheduler::begin_next_jobs(std::size_t& next, Batch* ending) {
  const auto is_wanted = [&](const Job& job) {
    return ending == nullptr || (ending->step <= job.step && job.step < end_of_stream_at(ending->step));
  };
  while (next != jobs_.size() && (is_job_taken_[next] || !is_wanted(jobs_[next])))
    ++next;
  if (next == jobs_.size())
    return false;
  do {
    is_job_taken_[next] = true;
    Batch& batch = new_batch(jobs_[next].step);
    batch.job = jobs_[next++];
    batch.end = steps_[batch.step]->parts_of(*batch.job);
    insert_before(ending, batch, 0);
    queues_.add(batch);
  } while (next != jobs_.size() && jobs_[next].overlaps);
  return true;
}

bool Scheduler::has_room(const Batch& batch) const {
  if (const std::size_t last = steps_[batch.step]->lockstep_until;
      last != 0 && !StreamOrder::have_earlier_reached(batch, last + 1))
    return false;
  const Step::Output output = steps_[batch.step]->output;
  return output == Step::Output::none || output == Step::Output::same_batch ||
         budget_.allows(batch, buffers_.bytes_in_flight());
}

bool Scheduler::run_at_once(Batch& batch) {
  Step& step = *steps_[batch.step];
  if (step.joins != nullptr) {
    pass_join(batch);
    return true;
  }
  if (step.forks != nullptr ? !step.forks->takes_items
      : step.output == Step::Output::same_batch
          ? batch.note == nullptr
          : step.has_shortcut && batch.input != nullptr && step.run_at_once(*batch.input, batch_size_)) {
    queues_.remove(batch);
    move_on(batch);
    return true;
  }
  if (!step.has_shortcut || batch.input != nullptr)
    return false;
  SharedBuffer& buffer = buffers_.acquire(step.buffer_kind, 0);
  const std::optional<std::size_t> bytes = step.run_at_once(buffer, batch_size_);
  if (bytes) {
    buffers_.recount(buffer, *bytes);
    batch.task = {};
    batch.task.output = &buffer;
    batch.born_tick = tick_;
    publish(batch, 1, *bytes);
    batch.task.output = nullptr;
  }
  buffers_.release(&buffer);
  return bytes.has_value();
}

/// The main stream waits for whole batches, so the fork makes them as short as the branch needs.
void Scheduler::pass_join(Batch& batch) {
  constexpr double batches_remembered = 32;
  Step& join = *steps_[batch.step];
  Branch& branch = *join.joins;
  const auto items = static_cast<double>(batch.size());
  join.totals.items_in += batch.size();
  join.totals.bytes_in += batch.bytes;
  branch.items += items;
  steps_[branch.fork]->pace.note_taken(batch_size_, batch.size(), items * branch.seconds / branch.items,
                                       batch.bytes);
  if (branch.items > batches_remembered * items) {
    branch.items /= 2;
    branch.seconds /= 2;
  }
  if (branch.is_last)
    return remove(batch);
  queues_.remove(batch);
  move_on(batch);
}

/// Remote workers wait for the shortcuts of the first steps, so these must not wait for an idle worker here.
bool Scheduler::take_a_shortcut() {
  for (std::size_t step = 0; steps_[step]->has_shortcut; ++step) {
    Batch* const batch = queues_.post_of(step, false).offer;
    if (batch != nullptr && (batch->input != nullptr || has_room(*batch)) && run_at_once(*batch))
      return true;
  }
  return false;
}

/// Cuts a batch's worth of items off the front of the post's offer, and has them run.
void Scheduler::start_task(Post& post) {
  Batch& waiting = *post.offer;
  Step& step = *steps_[waiting.step];
  std::size_t items = waiting.job ? 1 : step.pace.items_to_take(step.grain);
  if (waiting.single_items != 0) {
    --waiting.single_items;
    items = step.grain;
  }
  if (!waiting.job)
    items = step.items_to_take(waiting, items);
  // A copy's origins say where each item lies in its batch.
  if (step.forks != nullptr)
    items = step.lockstep_until != 0 ? 1 : std::min(items, origin_positions * 2 / 3);
  const bool is_cut = step.output != Step::Output::same_batch && waiting.size() > items + items / 2;
  Batch& batch = is_cut ? new_part_of(waiting, waiting.begin, waiting.begin + items) : waiting;
  Task& task = batch.task = Task{};
  // The crew may ask where the batch stands, so it is asked about the one that is in the stream.
  queues_.engage(post, waiting, task);
  // A helper's own batch cannot go on until this one is done.
  task.interrupted = std::exchange(task.worker->batch, &batch);
  if (task.interrupted != nullptr) {
    paused_.remove(*task.interrupted);
    task.interrupted->state = Batch::State::helping;
  }
  batch.state = Batch::State::running;
  if (is_cut) {
    batch.born_tick = waiting.born_tick;
    waiting.is_remainder = true;
    insert_before(&waiting, batch, batch.bytes);
    queues_.share_out(waiting);
  } else {
    queues_.remove(batch);
    note_progress(batch);
  }
  begin_task(batch);
}

/// The task counts as one of the later of its two steps. It waits in no queue, since its worker is idle.
void Scheduler::return_to_keeper(Batch& batch) {
  Task& task = batch.task = Task{};
  task.post = &queues_.post_of(++batch.step, true);
  task.worker = std::exchange(batch.keeper, nullptr);
  task.worker->batch = &batch;
  task.replica = task.post->first_replica + task.worker->index;
  batch.state = Batch::State::running;
  note_progress(batch);
  begin_task(batch);
}

void Scheduler::begin_task(Batch& batch) {
  Step& step = *steps_[batch.step];
  Task& task = batch.task;
  task.started_tick = tick_;
  task.number = batch.job ? 0 : step.tasks_started++;
  task.may_reorder = pool_ == nullptr || pool_->keeps_spare_thread();
  task.lockstep_until = step.lockstep_until;
  task.run.stage = SIZE_MAX;
  task.is_followed = batch.next != nullptr && batch.next->input != nullptr;
  task.run.in_count = task.run.limit = batch.size();
  ++costs_.tasks;
  resume(batch);
}

void Scheduler::pause(Batch& batch) {
  batch.state = Batch::State::paused;
  paused_.push(batch);
  if (batch.task.worker->crew == pool_)
    pool_->set_helper(batch, true);
  if (batch.is_cancelled)
    resume(batch);
}

void Scheduler::resume(Batch& batch) {
  Step& step = *steps_[batch.step];
  Task& task = batch.task;
  if (batch.state == Batch::State::paused)
    paused_.remove(batch);
  if (step.output == Step::Output::new_buffer) {
    task.output = &buffers_.acquire(step.buffer_kind, step.last_output_bytes);
  } else if (step.output == Step::Output::same_buffer) {
    task.output = batch.input;
    ++task.output->users;
  }
  task.quota = step.pace.items_to_make();
  task.usual_items = step.pace.items_to_take(step.grain);
  task.size = step.own_size(batch_size_);
  task.is_unwinding = batch.is_cancelled;
  task.resumed_tick = tick_;
  batch.state = Batch::State::running;
  if (task.worker->crew == pool_) {
    pool_->set_helper(batch, false);
    pool_->throttle.note_start();
  }
  note_activity();
  assign(*task.worker, &batch);
}

void Scheduler::assign(Worker& worker, Batch* batch) {
  worker.is_idle = false;
  worker.assignment = batch;
  worker.next_to_wake = std::exchange(to_wake_, &worker);
}

void Scheduler::rest(Worker& worker) {
  worker.is_idle = true;
  worker.crew->rest(worker);
}

} // namespace skc::rt
