#include "mpi/slot_runner.h"

#include "engine/engine.h"
#include "engine/state_steps.h"
#include "process/cpus.h"
#include "process/crash.h"

#include <system_error>
#include <utility>

namespace skc::rt::mpi {
namespace {

constexpr unsigned most_pieces_on_their_way = 3;
/// A task that waits for credit for longer than this lends its core.
constexpr std::chrono::milliseconds usual_wait{2};

thread_local const SlotRunner* current_runner = nullptr;

double patience_of(const TaskHead& head) {
  return std::max(4 * head.size.seconds, 10e-3);
}

} // namespace

SlotRunner::SlotRunner(OtherRank& rank, std::uint64_t slot) : rank_(rank), slot_(slot) {
  const int error = worker_.start(stack_bytes_for(rank.program), [this] {
    const SignalStack signal_stack;
    current_runner = this;
    for (;;) {
      worker_.wait(false);
      if (head_.work == Work::load)
        load_range();
      else
        run_task();
    }
  });
  if (error != 0)
    throw Failure("cannot start a thread: " + std::generic_category().message(error) +
                  "; lower -j, or raise the limits on processes and memory");
}

std::string_view SlotRunner::place_of_current_task() {
  return current_runner != nullptr ? current_runner->place_ : std::string_view();
}

void SlotRunner::take(Message task) {
  const std::lock_guard lock(mutex_);
  MessageReader reader(task);
  head_ = reader.take<TaskHead>();
  place_ = reader.take_text();
  rank_.places.take(reader);
  std::unique_ptr<KernelStep>& step = steps_[head_.kernel];
  if (!rank_.helpers && head_.cores > 1)
    rank_.helpers.emplace(static_cast<unsigned>(head_.cores), available_cpus(), false,
                          stack_bytes_for(rank_.program));
  if (step == nullptr)
    step =
        make_kernel_step({rank_.program, nullptr, nullptr, true, rank_.helpers ? &*rank_.helpers : nullptr},
                         {rank_.kernels[head_.kernel].kernel});
  step_ = step.get();
  if (head_.work != Work::parse_and_run)
    input_.clear();
  if (head_.work == Work::run)
    reader.take_items_into(input_, step_->input_type);
  else
    range_task_ = reader.take<RangeTask>();

  batch_ = {};
  if (head_.job.section != Section::items)
    batch_.job = head_.job;
  else
    batch_.input = &input_;
  Task& started = batch_.task;
  started.worker = &worker_;
  started.output = &output_;
  started.size = head_.size;
  started.quota = SIZE_MAX;
  open_output();
  if (head_.cores != 0)
    rank_.cores.request(worker_, head_.cores);
  else
    worker_.wake();
}

void SlotRunner::take_credit(bool is_cancelled) {
  const std::lock_guard lock(mutex_);
  batch_.is_cancelled |= is_cancelled;
  --pieces_on_their_way_;
  credited_.notify_one();
}

void SlotRunner::cancel() {
  const std::lock_guard lock(mutex_);
  batch_.is_cancelled = true;
}

bool SlotRunner::is_cancelled(const Batch& batch) {
  const std::lock_guard lock(mutex_);
  return batch.is_cancelled;
}

void SlotRunner::watch(double now) {
  const std::lock_guard lock(mutex_);
  if (!due_ || now < *due_)
    return;
  due_ = now + patience_of(head_);
  Task& task = batch_.task;
  if (step_->kernel.is_divisible)
    __atomic_store_n(&task.run.limit, 0, __ATOMIC_RELAXED);
  if (pieces_on_their_way_ < most_pieces_on_their_way &&
      __atomic_load_n(&task.run.count, __ATOMIC_ACQUIRE) > task.published)
    rank_.link.post(write_piece({slot_}, nullptr).finish());
}

void SlotRunner::load_range() {
  Stretch stretch;
  timer_.start(stretch);
  input_.range = range_task_.range;
  rank_.input.load(input_, range_task_.hash_of_options);
  timer_.stop(stretch);
  const std::lock_guard lock(mutex_);
  rank_.link.post(MessageWriter(0, Subject::loaded).put(LoadedRange{slot_, input_.range, stretch}).finish());
}

ParsedRange SlotRunner::parse_range() {
  Stretch stretch;
  timer_.start(stretch);
  const bool is_clean = rank_.input.parse(input_, range_task_.range);
  timer_.stop(stretch);
  return {slot_,
          !is_clean || input_.count > range_task_.most_items,
          {.items_out = input_.count,
           .bytes_out = input_.used(),
           .seconds = stretch.seconds,
           .cpu_seconds = stretch.cpu_seconds}};
}

void SlotRunner::run_task() {
  const ParsedRange parsed = head_.work == Work::parse_and_run ? parse_range() : ParsedRange{slot_};
  if (parsed.is_left) {
    const std::lock_guard lock(mutex_);
    rank_.link.post(MessageWriter(0, Subject::parsed).put(parsed).finish());
    rank_.cores.release();
    return;
  }
  Task& task = batch_.task;
  task.run.in_count = task.run.limit = batch_.end = items_taken_ = input_.count;
  timer_.start(task.stretch);
  since_start_ = task.stretch;
  {
    const std::lock_guard lock(mutex_);
    due_ = task.stretch.start + patience_of(head_);
  }
  if (batch_.job || input_.count != 0)
    step_->run_to_end(batch_, *this);
  stop_timer(task.stretch);

  const std::lock_guard lock(mutex_);
  due_.reset();
  if (head_.work == Work::parse_and_run) {
    const ItemSpan items = input_.span(0, items_taken_ < input_.count ? input_.count : 0, 0);
    rank_.link.post(
        MessageWriter(0, Subject::parsed).put(parsed).put_items(items, step_->input_type).finish());
  }
  MessageWriter piece =
      write_piece({slot_, true, items_taken_, task.stretch.seconds, task.stretch.cpu_seconds},
                  std::exchange(task.made_note, nullptr));
  for (std::size_t position = 0; position < counters_of(step_->kernel); ++position)
    piece.put(step_->take_count_of_sent(position));
  rank_.link.post(piece.finish());
  if (head_.cores != 0)
    rank_.cores.release();
}

/// A range must not pass for slow because its thread waited for a core, or items would travel in its place.
void SlotRunner::stop_timer(Stretch& stretch) const {
  timer_.stop(stretch);
  if (head_.work == Work::parse_and_run && stretch.switches.sleeps == 0)
    stretch.seconds = stretch.cpu_seconds;
}

void SlotRunner::open_output() {
  output_.clear();
  batch_.task.run.count = batch_.task.published = 0;
}

/// With the items that have been stored and not yet sent.
MessageWriter SlotRunner::write_piece(PieceHead head, Note* note) {
  Task& task = batch_.task;
  const std::size_t first = std::exchange(task.published, __atomic_load_n(&task.run.count, __ATOMIC_ACQUIRE));
  MessageWriter piece(0, Subject::piece);
  piece.put(head).put_stop(head.is_last ? task.stop : std::nullopt);
  auto* const handed = static_cast<HandedCopies*>(note);
  piece.put_copies(handed != nullptr ? &handed->copies : nullptr);
  if (handed != nullptr) {
    handed->copies.clear();
    handed->give_back();
  }
  piece.put_items(output_.span(first, task.published, step_->output_type->size), step_->output_type);
  if (!head.is_last)
    ++pieces_on_their_way_;
  return piece;
}

bool SlotRunner::flush(Batch& batch) {
  Stretch& stretch = batch.task.stretch;
  stop_timer(stretch);
  std::unique_lock lock(mutex_);
  const auto has_credit = [&] { return pieces_on_their_way_ < most_pieces_on_their_way; };
  if (!credited_.wait_for(lock, usual_wait, has_credit)) {
    if (head_.cores != 0)
      rank_.cores.release();
    credited_.wait(lock, has_credit);
    if (head_.cores != 0)
      rank_.cores.seize();
  }
  rank_.link.post(write_piece({slot_, false, 0, stretch.seconds, stretch.cpu_seconds},
                              std::exchange(batch.task.made_note, nullptr))
                      .finish());
  open_output();
  timer_.start(stretch);
  return !batch.is_cancelled;
}

bool SlotRunner::may_continue(Batch& batch, std::size_t item) {
  Stretch so_far = since_start_;
  stop_timer(so_far);
  if (so_far.seconds < patience_of(head_) && items_taken_ == batch.size()) {
    __atomic_store_n(&batch.task.run.limit, batch.size(), __ATOMIC_RELAXED);
    return true;
  }
  if (item != 0)
    items_taken_ = std::min(items_taken_, item);
  return item == 0;
}

} // namespace skc::rt::mpi
