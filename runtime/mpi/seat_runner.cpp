#include "mpi/seat_runner.h"

#include "engine/clock.h"
#include "process/crash.h"

#include <system_error>
#include <utility>

namespace skc::rt::mpi {
namespace {

constexpr unsigned most_pieces_on_their_way = 3;
/// A task that waits for credit for longer than this lends its core.
constexpr std::chrono::milliseconds usual_wait{2};

thread_local const SeatRunner* current_runner = nullptr;

double patience_of(const TaskHead& head) {
  return std::max(4 * head.batch_seconds, 10e-3);
}

skc_routine routine_of(const skc_program& program, const skc_kernel& kernel, const TaskHead& head) {
  const skc_stage& stage = program.stages[head.stage];
  switch (head.section) {
  case Section::start:
    return stage.start;
  case Section::release:
    return stage.release;
  case Section::end:
    return stage.end;
  case Section::items:
    break;
  }
  return kernel.run;
}

} // namespace

SeatRunner::SeatRunner(Outpost& outpost, std::uint64_t seat) : outpost_(outpost), seat_(seat) {
  const int error = worker_.start(stack_bytes_for(outpost.program), [this] {
    const SignalStack signal_stack;
    current_runner = this;
    for (;;) {
      worker_.wait(false);
      run_task();
    }
  });
  if (error != 0)
    throw Failure("cannot start a thread: " + std::generic_category().message(error) +
                  "; lower -j, or raise the limits on processes and memory");
}

std::string_view SeatRunner::place_of_current_task() {
  return current_runner != nullptr ? current_runner->place_ : std::string_view();
}

void SeatRunner::take(Message task) {
  const std::lock_guard lock(mutex_);
  task_ = std::move(task);
  MessageReader reader(task_);
  head_ = reader.take<TaskHead>();
  place_ = reader.take_text();
  kernel_ = outpost_.kernels[head_.kernel].kernel;
  const ItemSpan items = reader.take_items(input_type_of(outpost_.program, *kernel_));
  run_ = {};
  run_.in = items.items;
  run_.in_origins = items.origins;
  run_.in_count = run_.limit = items_taken_ = items.count;
  replicas_.try_emplace(head_.kernel, outpost_.program, *kernel_);
  open_output();
  if (head_.cores != 0)
    outpost_.cores.request(worker_, head_.cores);
  else
    worker_.wake();
}

void SeatRunner::take_credit() {
  const std::lock_guard lock(mutex_);
  --pieces_on_their_way_;
  credited_.notify_one();
}

void SeatRunner::watch(double now) {
  const std::lock_guard lock(mutex_);
  if (!due_ || now < *due_)
    return;
  due_ = now + patience_of(head_);
  if (kernel_->is_divisible)
    __atomic_store_n(&run_.limit, 0, __ATOMIC_RELAXED);
  if (pieces_on_their_way_ < most_pieces_on_their_way &&
      __atomic_load_n(&run_.count, __ATOMIC_ACQUIRE) > items_sent_)
    outpost_.link.post(write_piece({seat_, false, 0, 0, 0, 0}, std::nullopt).finish());
}

void SeatRunner::run_task() {
  Replica& replica = replicas_.find(head_.kernel)->second;
  replica.lend_to(run_, *kernel_);
  start_clock();
  {
    const std::lock_guard lock(mutex_);
    due_ = stretch_start_ + patience_of(head_);
  }
  StageCall call{outpost_.program,
                 run_,
                 this,
                 nullptr,
                 worker_.scratch,
                 replica.lasting,
                 head_.section == Section::start};
  call.kernel = kernel_;
  call.names_origin = false;
  const std::optional<Stop> stop = call.invoke(routine_of(outpost_.program, *kernel_, head_));

  PieceHead head = stop_clock();
  head.is_last = true;
  head.items_taken = items_taken_;
  head.stop_origin = run_.origin;
  const std::lock_guard lock(mutex_);
  due_.reset();
  MessageWriter piece = write_piece(head, stop);
  for (std::uint64_t& sent : std::span(replica.sent, kernel_->stage_count))
    piece.put(std::exchange(sent, 0));
  outpost_.link.post(piece.finish());
  if (head_.cores != 0)
    outpost_.cores.release();
}

void SeatRunner::open_output() {
  const std::size_t item_size = output_type_of(outpost_.program, *kernel_)->size;
  output_.clear();
  run_.count = items_sent_ = 0;
  run_.room = std::max<std::size_t>(1, head_.piece_bytes / (item_size + sizeof(Origin)));
  run_.out = output_.items.room_for(run_.room * item_size);
  run_.out_origins = reinterpret_cast<Origin*>(output_.origins.room_for(run_.room * sizeof(Origin)));
  run_.out_memory = &output_.arena;
}

/// With the items that have been stored and not yet sent.
MessageWriter SeatRunner::write_piece(PieceHead head, const std::optional<Stop>& stop) {
  const skc_type* type = output_type_of(outpost_.program, *kernel_);
  const std::size_t first = std::exchange(items_sent_, __atomic_load_n(&run_.count, __ATOMIC_ACQUIRE));
  MessageWriter piece(0, Subject::piece);
  piece.put(head).put_stop(stop).put_items({static_cast<const char*>(run_.out) + first * type->size,
                                            run_.out_origins + first, items_sent_ - first},
                                           type);
  if (!head.is_last)
    ++pieces_on_their_way_;
  return piece;
}

void SeatRunner::start_clock() {
  stretch_start_ = wall_seconds();
  stretch_cpu_start_ = seconds_on(CLOCK_THREAD_CPUTIME_ID);
}

PieceHead SeatRunner::stop_clock() const {
  return {seat_,
          false,
          0,
          0,
          wall_seconds() - stretch_start_,
          seconds_on(CLOCK_THREAD_CPUTIME_ID) - stretch_cpu_start_};
}

bool SeatRunner::flush() {
  const PieceHead head = stop_clock();
  std::unique_lock lock(mutex_);
  const auto has_credit = [&] { return pieces_on_their_way_ < most_pieces_on_their_way; };
  if (!credited_.wait_for(lock, usual_wait, has_credit)) {
    if (head_.cores != 0)
      outpost_.cores.release();
    credited_.wait(lock, has_credit);
    if (head_.cores != 0)
      outpost_.cores.seize();
  }
  outpost_.link.post(write_piece(head, std::nullopt).finish());
  open_output();
  start_clock();
  return true;
}

bool SeatRunner::may_continue(std::size_t item) {
  if (item != 0)
    items_taken_ = std::min(items_taken_, item);
  return item == 0;
}

void SeatRunner::output_memory_grew() {
  const bool is_last_item = !kernel_->multiplies && run_.in_count == 1;
  if (output_.arena.used() > 2 * head_.piece_bytes && !is_last_item)
    run_.room = 0;
}

} // namespace skc::rt::mpi
