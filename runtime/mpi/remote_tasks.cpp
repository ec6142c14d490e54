#include "mpi/remote_tasks.h"

#include "engine/stage_call.h"
#include "mpi/known_places.h"
#include "mpi/shared_input.h"

#include <array>
#include <system_error>

namespace skc::rt::mpi {
namespace {

/// Slow items must not wait behind each other in one slot. Quick ones are divided there if they take too
/// long.
std::size_t most_items_in_range(const Task& task) {
  constexpr std::size_t many = 64;
  return task.usual_items < many ? task.usual_items + task.usual_items / 2 : SIZE_MAX;
}

} // namespace

RemoteTasks::RemoteTasks(Link& link, Placing placing, const InputOptions& input)
    : link_(link), placing_(std::move(placing)), elements_(link, placing_.workers),
      hash_of_options_(digest_of(input)), slots_(placing_.slots.size()), ranks_(placing_.workers.size()) {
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
  share_ranges(staff, kernel_steps.front());
}

void RemoteTasks::share_ranges(Staff& staff, std::size_t first_kernel) {
  reading_ = dynamic_cast<ReadStep*>(staff.steps.front().get());
  if (reading_ == nullptr || staff.steps[first_kernel]->within != nullptr ||
      staff.crews[first_kernel][1] != &*shared_slots_)
    return;
  const Step& kernel = *staff.steps[first_kernel];
  reading_->share_ranges_of(kernel);
  staff.steps[load_step]->remote_width = kernel.remote_width;
  staff.crews[load_step] = {&own_loaders_.emplace(*staff.crews[load_step][0], *reading_, kernel),
                            &remote_loaders_.emplace(*shared_slots_, *reading_, kernel)};
}

void RemoteTasks::add_to(Measurements& measurements) const {
  measurements.ranks = ranks_;
  measurements.bytes_between_ranks = bytes_moved_;
  measurements.ranks[0].bytes_read = measurements.input.bytes;
  for (const RankMeasurement& rank : ranks_)
    measurements.ranks[0].bytes_read -= rank.bytes_read;
  elements_.add_to(measurements);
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
  elements_.stop();
}

void RemoteTasks::run() {
  std::vector<Batch*> batches;
  batches.reserve(slots_.size());
  for (unsigned ticks = 0; !is_stopping_;) {
    if (const unsigned now = skc_ticks_now(); std::exchange(ticks, now) != now)
      pass_on_cancellings();
    {
      const std::lock_guard lock(mutex_);
      batches.swap(assigned_);
    }
    for (Batch* batch : batches)
      take_assignment(*batch);
    batches.clear();
    if (auto message = link_.poll())
      take_message(std::move(*message));
    else
      link_.pause(pace());
  }
}

/// A loop may never end, and would then keep its slot.
void RemoteTasks::pass_on_cancellings() {
  for (std::size_t slot = 0; slot < slots_.size(); ++slot) {
    SlotState& state = slots_[slot];
    const auto* const step = state.batch != nullptr
                                 ? dynamic_cast<const KernelStep*>((*steps_)[state.batch->step].get())
                                 : nullptr;
    if (step == nullptr || step->kernel.bracket_count == 0 || state.is_told_to_cancel ||
        !scheduler_->is_cancelled(*state.batch))
      continue;
    state.is_told_to_cancel = true;
    link_.post(MessageWriter(placing_.slots[slot].rank, Subject::cancel).put<std::uint64_t>(slot).finish());
  }
}

/// With every slot taken, each rank has a batch in its queue, and none waits for this thread.
Link::Pace RemoteTasks::pace() const {
  return busy_slots_ != 0 && busy_slots_ == slots_.size() && placing_.slots.back().is_shared
             ? Link::Pace::relaxed
             : Link::Pace::prompt;
}

KernelStep& RemoteTasks::step_of(const Batch& batch) const {
  return static_cast<KernelStep&>(*(*steps_)[batch.step]);
}

void RemoteTasks::take_assignment(Batch& batch) {
  const std::size_t slot = batch.task.worker->index;
  SlotState& state = slots_[slot];
  if (state.batch == nullptr) {
    state.batch = &batch;
    state.is_told_to_cancel = false;
    ++busy_slots_;
    send_task(batch, slot);
  } else {
    link_.post(MessageWriter(placing_.slots[slot].rank, Subject::credit)
                   .put<std::uint64_t>(slot)
                   .put(batch.task.is_unwinding)
                   .finish());
  }
  state.may_deliver = true;
  deliver(slot);
}

Work RemoteTasks::work_on(const Batch& batch) const {
  if (!remote_loaders_ || batch.job || kernel_numbers_[batch.step] != 0)
    return Work::run;
  return batch.step == load_step ? Work::load : batch.input->count == 0 ? Work::parse_and_run : Work::run;
}

void RemoteTasks::send_task(const Batch& batch, std::size_t slot) {
  const auto [rank, is_shared] = placing_.slots[slot];
  const Work work = work_on(batch);
  // All later ranges wait for a load, so it does not wait for a core.
  const TaskHead head{slot,
                      work,
                      kernel_numbers_[batch.step],
                      batch.job.value_or(Job{}),
                      is_shared && work != Work::load ? placing_.workers[rank] : 0,
                      batch.task.size};
  const skc_type* type = work == Work::run ? step_of(batch).input_type : nullptr;
  const ItemSpan items = batch.job || work != Work::run ? ItemSpan{} : input_of(batch, type->size);
  const Origin origin = batch.job ? 0 : work == Work::run ? items.origins[0] : batch.input->range.origin;
  std::array<char, 512> place;
  MessageWriter writer(rank, Subject::task);
  writer.put(head).put_text({place.data(), describe_origin(reader_, origin, place)});
  put_places(writer, reader_,
             work == Work::run ? std::span(items.origins, items.count) : std::span(&origin, 1));
  if (work == Work::run)
    writer.put_items(items, type);
  else
    writer.put(RangeTask{batch.input->range, hash_of_options_, most_items_in_range(batch.task)});
  Message message = writer.finish();
  bytes_moved_ += message.bytes->size();
  link_.post(std::move(message));
}

void RemoteTasks::take_message(Message message) {
  bytes_moved_ += message.bytes->size();
  MessageReader reader(message);
  if (reader.subject == Subject::element_results)
    return elements_.take_results(std::move(message));
  if (reader.subject == Subject::loaded)
    return take_loaded(reader.take<LoadedRange>());
  if (reader.subject == Subject::parsed)
    return take_parsed(reader);
  const std::size_t slot = reader.take<PieceHead>().slot;
  slots_[slot].pieces.push_back(std::move(message));
  deliver(slot);
}

/// A range that is not loaded fails to be confirmed, and rank 0 then reads it.
void RemoteTasks::take_loaded(const LoadedRange& loaded) {
  Batch& batch = end_task(loaded.slot);
  if (loaded.range.state == Range::State::named)
    reading_->note_unseen(loaded.range);
  batch.input->range = loaded.range;
  batch.task.run.count = 1;
  batch.task.stretch = loaded.stretch;
  batch.task.stretch.start = wall_seconds() - loaded.stretch.seconds;
  scheduler_->take_back(batch, 1);
}

void RemoteTasks::take_parsed(MessageReader& reader) {
  const auto parsed = reader.take<ParsedRange>();
  if (parsed.is_left)
    return scheduler_->take_back_undone(end_task(parsed.slot));
  SlotState& state = slots_[parsed.slot];
  Buffer& input = *state.batch->input;
  state.parsed = parsed.totals;
  reader_->note_decoded(input.range);
  ranks_[placing_.slots[parsed.slot].rank].bytes_read += input.range.true_end - input.range.first;
  reader.take_items_into(input, step_of(*state.batch).input_type);
}

Batch& RemoteTasks::end_task(std::size_t slot) {
  --busy_slots_;
  return *std::exchange(slots_[slot].batch, nullptr);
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
    batch.task.stop->message = message_at(reader_, batch.task.stop->origin, batch.task.stop->message);
  batch.task.made_note = reader.take_copies(step.shared_state());
  reader.take_items_into(*batch.task.output, step.output_type);
  if (head.is_last) {
    for (std::size_t position = 0; position < counters_of(step.kernel); ++position)
      step.count_sent_elsewhere(position, reader.take<std::uint64_t>());
    ranks_[piece.rank].items += head.items_taken;
    if (const std::optional<StepTotals> parsed = std::exchange(state.parsed, std::nullopt))
      scheduler_->count_step_before(batch, *parsed);
    end_task(slot);
  }
  batch.task.run.count = batch.task.output->count;
  batch.task.stretch = {wall_seconds() - head.seconds, head.seconds, head.cpu_seconds, {}};
  scheduler_->take_back(batch, head.is_last ? std::optional(head.items_taken) : std::nullopt);
}

} // namespace skc::rt::mpi
