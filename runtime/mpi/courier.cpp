#include "mpi/courier.h"

#include "engine/scheduler.h"
#include "engine/stage_call.h"
#include "mpi/rank_staffing.h"

#include <array>
#include <system_error>

namespace skc::rt::mpi {
namespace {

/// Routines have other addresses on other ranks, so they travel as a stage and a section.
void name_routine(const skc_program& program, const skc_kernel& kernel, skc_routine routine, TaskHead& head) {
  for (head.stage = kernel.first_stage; head.stage < kernel.first_stage + kernel.stage_count; ++head.stage) {
    const skc_stage& stage = program.stages[head.stage];
    head.section = routine == stage.start     ? Section::start
                   : routine == stage.release ? Section::release
                   : routine == stage.end     ? Section::end
                                              : Section::items;
    if (head.section != Section::items)
      return;
  }
}

/// Makes `buffer` the owner of `items`, whose arrays lie in `piece`.
void adopt(ItemSpan items, const skc_type& type, Message& piece, Buffer& buffer) {
  buffer.count = items.count;
  buffer.items.append({items.items, items.count * type.size});
  buffer.origins.append({reinterpret_cast<const char*>(items.origins), items.count * sizeof(Origin)});
  if (type.has_sequences)
    buffer.text.swap(*piece.bytes);
}

} // namespace

Courier::Courier(Link& link, Seating seating)
    : link_(link), seating_(std::move(seating)), errands_(seating_.seats.size()),
      items_by_rank_(seating_.workers.size()) {
  // So that `notify` cannot fail.
  assigned_.reserve(errands_.size());
}

std::unique_ptr<Staffing> Courier::make_staffing(const Steps& steps, std::size_t first_kernel_step,
                                                 unsigned local_workers) const {
  return make_rank_staffing(steps, first_kernel_step, seating_, local_workers);
}

void Courier::start(const RemoteSetting& setting) {
  setting_.emplace(setting);
  try {
    thread_ = std::thread([this] {
      try {
        run();
      } catch (const Failure& failure) {
        setting_->scheduler.abort({1, failure.what()});
      } catch (const std::bad_alloc&) {
        setting_->scheduler.abort({1, "out of memory"});
      }
    });
  } catch (const std::system_error& error) {
    setting.scheduler.abort({1, std::string("cannot start a thread: ") + error.what()});
  }
}

void Courier::notify(Worker& worker) {
  if (worker.assignment == nullptr)
    return;
  {
    const std::lock_guard lock(mutex_);
    assigned_.push_back(worker.assignment);
  }
  link_.ring();
}

void Courier::stop() {
  is_stopping_ = true;
  link_.ring();
  if (thread_.joinable())
    thread_.join();
}

void Courier::run() {
  std::vector<Batch*> batches;
  batches.reserve(errands_.size());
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

/// With every seat taken, each rank has a batch in its queue, and none waits for this thread.
Link::Pace Courier::pace() const {
  return open_errands_ == errands_.size() && seating_.seats.back().is_shared ? Link::Pace::relaxed
                                                                             : Link::Pace::prompt;
}

KernelStep& Courier::step_of(const Batch& batch) const {
  return *setting_->kernels[batch.step - setting_->first_kernel_step];
}

void Courier::take_assignment(Batch& batch) {
  // Its output is not wanted, and the run will end without it.
  if (batch.task.is_unwinding)
    return;
  const std::size_t seat = seating_.first_seats[batch.step - setting_->first_kernel_step] +
                           batch.task.replica - step_of(batch).width;
  Errand& errand = errands_[seat];
  if (errand.batch == nullptr) {
    errand.batch = &batch;
    ++open_errands_;
    send_task(batch, seat);
  } else {
    link_.post(MessageWriter(seating_.seats[seat].rank, Subject::credit).put<std::uint64_t>(seat).finish());
  }
  errand.may_deliver = true;
  deliver(seat);
}

void Courier::send_task(const Batch& batch, std::size_t seat) {
  const KernelStep& step = step_of(batch);
  const auto [rank, is_shared] = seating_.seats[seat];
  const Window& window = setting_->scheduler.window();
  TaskHead head{seat,
                batch.step - setting_->first_kernel_step,
                Section::items,
                step.kernel.first_stage,
                is_shared ? seating_.workers[rank] : 0,
                window.batch_bytes,
                window.batch_seconds};
  const skc_type* type = input_type_of(setting_->program, step.kernel);
  if (batch.job)
    name_routine(setting_->program, step.kernel, batch.job->routine, head);
  const ItemSpan items = batch.job ? ItemSpan{} : input_of(batch, type->size);
  std::array<char, 512> place;
  const std::size_t length = describe_origin(setting_->reader, batch.job ? 0 : items.origins[0], place);
  link_.post(MessageWriter(rank, Subject::task)
                 .put(head)
                 .put_text({place.data(), length})
                 .put_items(items, type)
                 .finish());
}

void Courier::take_piece(Message piece) {
  const std::size_t seat = MessageReader(piece).take<PieceHead>().seat;
  errands_[seat].pieces.push_back(std::move(piece));
  deliver(seat);
}

void Courier::deliver(std::size_t seat) {
  Errand& errand = errands_[seat];
  if (!errand.may_deliver || errand.pieces.empty())
    return;
  errand.may_deliver = false;
  Message piece = std::move(errand.pieces.front());
  errand.pieces.pop_front();
  Batch& batch = *errand.batch;
  KernelStep& step = step_of(batch);

  MessageReader reader(piece);
  const auto head = reader.take<PieceHead>();
  batch.task.stop = reader.take_stop();
  if (batch.task.stop && !batch.task.stop->message.empty())
    batch.task.stop->message = message_at(setting_->reader, head.stop_origin, batch.task.stop->message);
  const skc_type* type = output_type_of(setting_->program, step.kernel);
  const ItemSpan items = reader.take_items(type);
  if (head.is_last) {
    for (std::size_t position = 0; position < step.kernel.stage_count; ++position)
      step.count_sent_elsewhere(position, reader.take<std::uint64_t>());
    items_by_rank_[piece.rank] += head.items_taken;
    errand.batch = nullptr;
    --open_errands_;
  }
  adopt(items, *type, piece, *batch.task.output);
  setting_->scheduler.take_back(batch, {items.count, head.seconds, head.cpu_seconds,
                                        head.is_last ? std::optional(head.items_taken) : std::nullopt});
}

} // namespace skc::rt::mpi
