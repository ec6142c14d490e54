#include "mpi/remote_tasks.h"

#include "engine/stage_call.h"

#include <array>
#include <system_error>

namespace skc::rt::mpi {

RemoteTasks::RemoteTasks(Link& link, Placing placing)
    : link_(link), placing_(std::move(placing)), slots_(placing_.slots.size()),
      items_by_rank_(placing_.workers.size()) {
  // So that `notify` cannot fail.
  assigned_.reserve(slots_.size());
}

void RemoteTasks::join(Staff& staff, std::span<const std::size_t> kernel_steps) {
  steps_ = &staff.steps;
  SharedSlots& shared = shared_slots_.emplace(placing_, staff.steps);
  const std::size_t first_worker = staff.workers.size();
  for (unsigned slot = 0; slot < placing_.slots.size(); ++slot) {
    Crew* const crew = placing_.slots[slot].is_shared ? static_cast<Crew*>(&shared) : &staff.dedicated;
    Worker& worker = *staff.workers.emplace_back(std::make_unique<Worker>(slot, crew));
    worker.thread_number = static_cast<unsigned>(first_worker + slot);
    worker.stand_in([this, &worker] { notify(worker); });
  }
  kernel_numbers_.resize(staff.steps.size());
  for (std::size_t kernel = 0; kernel < kernel_steps.size(); ++kernel) {
    const std::size_t index = kernel_steps[kernel];
    const Step& step = *staff.steps[index];
    kernel_numbers_[index] = kernel;
    for (unsigned replica = 0; replica < step.remote_width; ++replica) {
      Worker& worker = *staff.workers[first_worker + placing_.first_slots[kernel] + replica];
      staff.crews[index][1] = worker.crew;
      if (worker.crew == &staff.dedicated)
        staff.dedicated.add(index, step.width + replica, worker);
    }
  }
}

void RemoteTasks::start(Scheduler& scheduler, const Reader* reader) {
  scheduler_ = &scheduler;
  reader_ = reader;
  try {
    thread_ = std::thread([this] {
      try {
        run();
      } catch (const Failure& failure) {
        scheduler_->abort({1, failure.what()});
      } catch (const std::bad_alloc&) {
        scheduler_->abort({1, "out of memory"});
      }
    });
  } catch (const std::system_error& error) {
    scheduler.abort({1, std::string("cannot start a thread: ") + error.what()});
  }
}

void RemoteTasks::notify(Worker& worker) {
  {
    const std::lock_guard lock(mutex_);
    assigned_.push_back(worker.assignment);
  }
  link_.ring();
}

void RemoteTasks::stop() {
  is_stopping_ = true;
  link_.ring();
  if (thread_.joinable())
    thread_.join();
}

void RemoteTasks::run() {
  std::vector<Batch*> batches;
  batches.reserve(slots_.size());
  while (!is_stopping_) {
    {
      const std::lock_guard lock(mutex_);
      batches.swap(assigned_);
    }
    for (Batch* batch : batches)
      take_assignment(*batch);
    batches.clear();
    if (auto piece = link_.poll())
      take_piece(std::move(*piece));
    else
      link_.pause(pace());
  }
}

/// With every slot taken, each rank has a batch in its queue, and none waits for this thread.
Link::Pace RemoteTasks::pace() const {
  return busy_slots_ == slots_.size() && placing_.slots.back().is_shared ? Link::Pace::relaxed
                                                                         : Link::Pace::prompt;
}

KernelStep& RemoteTasks::step_of(const Batch& batch) const {
  return static_cast<KernelStep&>(*(*steps_)[batch.step]);
}

void RemoteTasks::take_assignment(Batch& batch) {
  // Its output is not wanted, and the run will end without it.
  if (batch.task.is_unwinding)
    return;
  const std::size_t slot = batch.task.worker->index;
  SlotState& state = slots_[slot];
  if (state.batch == nullptr) {
    state.batch = &batch;
    ++busy_slots_;
    send_task(batch, slot);
  } else {
    link_.post(MessageWriter(placing_.slots[slot].rank, Subject::credit).put<std::uint64_t>(slot).finish());
  }
  state.may_deliver = true;
  deliver(slot);
}

void RemoteTasks::send_task(const Batch& batch, std::size_t slot) {
  const KernelStep& step = step_of(batch);
  const auto [rank, is_shared] = placing_.slots[slot];
  const TaskHead head{slot, kernel_numbers_[batch.step], batch.job.value_or(Job{}),
                      is_shared ? placing_.workers[rank] : 0, batch.task.size};
  const skc_type* type = step.input_type;
  const ItemSpan items = batch.job ? ItemSpan{} : input_of(batch, type->size);
  std::array<char, 512> place;
  const std::size_t length = describe_origin(reader_, batch.job ? 0 : items.origins[0], place);
  link_.post(MessageWriter(rank, Subject::task)
                 .put(head)
                 .put_text({place.data(), length})
                 .put_items(items, type)
                 .finish());
}

void RemoteTasks::take_piece(Message piece) {
  const std::size_t slot = MessageReader(piece).take<PieceHead>().slot;
  slots_[slot].pieces.push_back(std::move(piece));
  deliver(slot);
}

void RemoteTasks::deliver(std::size_t slot) {
  SlotState& state = slots_[slot];
  if (!state.may_deliver || state.pieces.empty())
    return;
  state.may_deliver = false;
  Message piece = std::move(state.pieces.front());
  state.pieces.pop_front();
  Batch& batch = *state.batch;
  KernelStep& step = step_of(batch);

  MessageReader reader(piece);
  const auto head = reader.take<PieceHead>();
  batch.task.stop = reader.take_stop();
  if (batch.task.stop && !batch.task.stop->message.empty())
    batch.task.stop->message = message_at(reader_, head.stop_origin, batch.task.stop->message);
  batch.task.made_note = reader.take_copies(step.shared_state());
  reader.take_items_into(*batch.task.output, step.output_type);
  if (head.is_last) {
    for (std::size_t position = 0; position < step.kernel.stage_count; ++position)
      step.count_sent_elsewhere(position, reader.take<std::uint64_t>());
    items_by_rank_[piece.rank] += head.items_taken;
    state.batch = nullptr;
    --busy_slots_;
  }
  batch.task.run.count = batch.task.output->count;
  batch.task.stretch = {wall_seconds() - head.seconds, head.seconds, head.cpu_seconds, {}};
  scheduler_->take_back(batch, head.is_last ? std::optional(head.items_taken) : std::nullopt);
}

} // namespace skc::rt::mpi
