// A worker's side: running tasks, and handing on what they make.

#include "scheduler/scheduler.h"

namespace skc::rt {

void Scheduler::work(Worker& worker) {
  try {
    Lock lock(*this, std::defer_lock);
    do_assignment(worker, lock);
    serve(worker, nullptr, lock);
  } catch (const std::bad_alloc&) {
    // Not even the scheduler's own records could be had, so the stream cannot be ended in order.
    abort({1, "out of memory"});
  }
}

/// Runs what the worker is handed, until that is its `paused` batch or its dismissal.
void Scheduler::serve(Worker& worker, Batch* paused, Lock& lock) {
  while (paused != nullptr || !is_dismissing_) {
    if (paused != nullptr)
      pause(*paused);
    else
      rest(worker);
    dispatch();
    // With more workers than cores, one that spins keeps another from working.
    const bool may_spin = options_.limits.workers <= options_.cpus ||
                          (has_narrow_limits_ && (paused != nullptr || pool_->working() < options_.cpus));
    lock.release();
    worker.wait(may_spin);
    if (worker.assignment == paused && !worker.is_lent)
      return;
    do_assignment(worker, lock);
  }
}

/// Ends with the lock held.
void Scheduler::do_assignment(Worker& worker, Lock& lock) {
  Batch* const batch = worker.assignment;
  if (std::exchange(worker.is_lent, false)) {
    options_.helpers->serve(worker);
    return lock.acquire();
  }
  execute(*batch);
  lock.acquire();
  finish(*batch);
}

void Scheduler::lend_workers(unsigned wanted) {
  const Lock lock(*this);
  for (; wanted > 0 && !is_over_ && pool_->can_lend(); --wanted)
    lend_worker();
}

void Scheduler::lend_worker() {
  Worker& worker = pool_->lend();
  worker.is_lent = true;
  options_.helpers->note_lent();
  assign(worker, nullptr);
}

/// Whenever the lock is given up, and so after every dispatch.
void Scheduler::review_lending() {
  const Post* const post = pool_->open_posts.top();
  const bool has_waiting_batch = post != nullptr && has_room(*post->offer);
  if (!is_over_ && !has_waiting_batch && pool_->can_lend() && options_.helpers->is_worker_missing())
    lend_worker();
  options_.helpers->note_pool(pool_->can_lend(), has_waiting_batch);
}

bool Scheduler::is_cancelled(const Batch& batch) {
  const Lock lock(*this);
  return batch.is_cancelled;
}

void Scheduler::execute(Batch& batch) {
  timer_.start(batch.task.stretch);
  steps_[batch.step]->run_to_end(batch, *this);
  timer_.stop(batch.task.stretch);
}

bool Scheduler::flush(Batch& batch) {
  Task& task = batch.task;
  timer_.stop(task.stretch);
  Lock lock(*this);
  end_stretch(batch, false);
  serve(*task.worker, &batch, lock);
  timer_.start(task.stretch);
  return !task.is_unwinding;
}

void Scheduler::take_back(Batch& batch, std::optional<std::size_t> items_taken) {
  const Lock lock(*this);
  if (items_taken) {
    Worker& worker = *batch.task.worker;
    const bool keeps_text = batch.task.output == batch.input && batch.input != nullptr && !batch.is_cancelled;
    give_up_rest(batch, *items_taken);
    finish(batch);
    if (!keeps_text)
      rest(worker);
  } else {
    end_stretch(batch, false);
    pause(batch);
  }
  dispatch();
}

void Scheduler::count_step_before(Batch& batch, const StepTotals& done) {
  const Lock lock(*this);
  StepTotals& totals = steps_[batch.step - 1]->totals;
  totals.items_out += batch.end = done.items_out;
  totals.bytes_out += batch.bytes = done.bytes_out;
  totals.seconds += done.seconds;
  totals.cpu_seconds += done.cpu_seconds;
  buffers_.recount(*batch.input);
}

void Scheduler::take_back_undone(Batch& batch) {
  const Lock lock(*this);
  // Later batches may have taken every replica here, so the worker is held for the items until they are made.
  batch.keeper = batch.task.worker;
  batch.keeper->batch = nullptr;
  buffers_.release(std::exchange(batch.task.output, nullptr));
  if (batch.is_cancelled) {
    remove(batch);
  } else {
    batch.state = Batch::State::waiting;
    --batch.step;
    note_progress(batch);
    queues_.add(batch);
  }
  dispatch();
}

bool Scheduler::may_continue(Batch& batch, std::size_t item) {
  const Lock lock(*this);
  batch.task.is_being_divided |= std::exchange(batch.task.wants_isolation, false);
  complete_division(batch);
  const std::size_t limit = batch.is_cancelled ? 0 : batch.size();
  __atomic_store_n(&batch.task.run.limit, limit, __ATOMIC_RELAXED);
  dispatch();
  return item < limit;
}

/// For the task's own thread, or for one that has seen all its claims. See skc_claim.
void Scheduler::complete_division(Batch& batch) {
  Task& task = batch.task;
  const std::size_t claimed = __atomic_load_n(&task.run.next, __ATOMIC_SEQ_CST);
  if (!std::exchange(task.is_being_divided, false) || claimed == 0 || batch.is_cancelled)
    return;
  if (!__atomic_exchange_n(&task.is_reordering, false, __ATOMIC_RELAXED))
    return give_up_rest(batch, claimed);
  Batch& before = new_part_of(batch, batch.begin, batch.begin + steps_[batch.step]->isolate(batch, claimed));
  before.born_tick = tick_ - overdue_ticks;
  insert_before(&batch, before, before.bytes);
  queues_.add(before);
  give_up_rest(batch, 1);
}

void Scheduler::give_up_rest(Batch& batch, std::size_t claimed) {
  if (claimed >= batch.size() || batch.is_cancelled)
    return;
  Step& step = *steps_[batch.step];
  Batch& rest = new_part_of(batch, batch.begin + claimed, batch.end);
  rest.is_remainder = true;
  rest.single_items = step.width + step.remote_width;
  step.pace.note_slow_item();
  insert_before(batch.next, rest, rest.bytes);
  queues_.add(rest);
}

/// Makes the task's output up to `count` a batch for the next step.
Batch* Scheduler::publish(Batch& batch, std::size_t count, std::size_t bytes, Note* note) {
  Task& task = batch.task;
  if ((count == task.published && note == nullptr) || batch.is_cancelled)
    return nullptr;
  Batch& made = new_batch(batch.step + 1);
  made.channel = queues_.channel_after(batch);
  made.born_tick = batch.input != nullptr ? batch.born_tick : tick_;
  made.input = task.output;
  ++made.input->users;
  made.begin = std::exchange(task.published, count);
  made.end = count;
  made.bytes = bytes;
  made.note = note;
  if (task.output == batch.input && task.worker->is_remote())
    made.keeper = task.worker;
  insert_before(&batch, made, made.input->charged);
  queues_.add(made);
  return &made;
}

void Scheduler::account_for_stretch(Batch& batch, bool is_last) {
  Step& step = *steps_[batch.step];
  Task& task = batch.task;
  const Stretch& stretch = task.stretch;
  if (task.worker->crew == pool_) {
    pool_->throttle.note_end(tick_ - task.resumed_tick, stretch.switches.sleeps > 0);
    pool_->waits_for_input &= batch.input != nullptr || batch.is_cancelled;
  }
  note_activity();
  task.busy_seconds += stretch.seconds;
  task.was_preempted |= stretch.switches.preemptions != 0 && stretch.switches.sleeps <= 0;
  if (!batch.job || !batch.job->is_setup()) {
    step.totals.seconds += stretch.seconds;
    step.totals.cpu_seconds += stretch.cpu_seconds;
  }
  if (!batch.job && step.output != Step::Output::none)
    for (Branch* branch = step.forks != nullptr ? step.forks : step.within; branch != nullptr;
         branch = branch->outer)
      branch->seconds += stretch.seconds;
  if (batch.job)
    step.note_job_time(*batch.job, stretch);
  if (costs_.trace.size() < costs_.trace.capacity())
    costs_.trace.push_back({static_cast<std::uint32_t>(batch.step), task.worker->thread_number,
                            batch.input == nullptr ? task.run.count
                            : is_last              ? batch.size()
                                                   : 0,
                            stretch.start - start_time_, stretch.seconds});
  else if (options_.trace)
    ++costs_.trace_events_dropped;
}

/// Hands on the task's output buffer.
void Scheduler::end_stretch(Batch& batch, bool is_last) {
  account_for_stretch(batch, is_last);
  Step& step = *steps_[batch.step];
  Task& task = batch.task;
  if (task.output == nullptr)
    return;
  Note* const note = std::exchange(task.made_note, nullptr);
  buffers_.recount(*task.output, task.output->capacity() + (note != nullptr ? note->bytes : 0));
  const std::size_t count = task.run.count;
  const std::size_t bytes = count != 0 ? task.output->used() : 0;
  if (count != 0) {
    task.output_bytes += bytes;
    step.last_output_bytes = bytes;
    step.totals.items_out += count;
    step.totals.bytes_out += bytes;
    // Time that was spent waiting for a core says nothing of the items.
    if (task.stretch.switches.preemptions == 0 || task.stretch.switches.sleeps > 0)
      step.pace.note_made(batch_size_, count, task.stretch.seconds);
  }
  publish(batch, count, bytes, note);
  buffers_.release(std::exchange(task.output, nullptr));
  task.run.count = task.published = 0;
}

void Scheduler::move_on(Batch& batch) {
  release(batch.note);
  batch.state = Batch::State::waiting;
  const Branch* const skipped = steps_[batch.step]->forks;
  batch.step = skipped != nullptr ? skipped->join : batch.step + 1;
  if (batch.keeper != nullptr)
    return return_to_keeper(batch);
  note_progress(batch);
  queues_.add(batch);
}

void Scheduler::finish(Batch& batch) {
  Step& step = *steps_[batch.step];
  Task& task = batch.task;
  if (step.forks != nullptr && !step.forks->takes_items)
    task.run.count = 0;
  end_stretch(batch, true);
  queues_.vacate(batch);
  task.worker->batch = task.interrupted;
  if (batch.input != nullptr) {
    step.totals.items_in += batch.size();
    step.totals.bytes_in += batch.bytes;
    if (!task.was_preempted && batch.size() != 0 && step.forks == nullptr)
      step.pace.note_taken(step.own_size(batch_size_), batch.size(), task.busy_seconds, task.output_bytes);
  }

  if ((step.output == Step::Output::same_batch || step.forks != nullptr) && !task.stop &&
      !batch.is_cancelled && batch.size() != 0)
    return move_on(batch);
  if (batch.is_cancelled || (!task.stop && !task.repeats))
    return remove(batch);
  batch.born_tick = tick_;
  if (task.stop)
    return place_marker(batch);
  batch.state = Batch::State::waiting;
  queues_.add(batch);
  note_progress(batch);
}

} // namespace skc::rt
