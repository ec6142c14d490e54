#pragma once

#include "engine/kernel_step.h"
#include "mpi/cores.h"
#include "mpi/known_places.h"
#include "mpi/link.h"
#include "mpi/shared_input.h"
#include "scheduler/stretch_timer.h"

#include <condition_variable>
#include <map>

namespace skc::rt::mpi {

/// What the slots of one rank share.
struct OtherRank {
  const skc_program& program;
  std::vector<PlacedKernel> kernels;
  Link& link;
  Cores cores{};
  /// For the elements of the slots' items, once it is known that the rank has several workers.
  std::optional<IdleWorkers> helpers{};
  SharedInput input{program.stages[0].input};
  KnownPlaces places{};
};

/// A slot's thread. It runs the tasks that rank 0 sends, through the same steps as there, and sends their
/// output back in pieces, of which only a few may be on their way. The thread lasts as long as the process.
class SlotRunner final : private TaskHost {
public:
  /// Throws Failure.
  SlotRunner(OtherRank& rank, std::uint64_t slot);

  // For the thread that polls the link.

  void take(Message task);
  void take_credit(bool is_cancelled);
  /// Ends its loops, and its long maps.
  void cancel();
  /// If the task takes much longer than a batch should: sends what it has stored, and ends it after the item
  /// in hand, so that rank 0 can deal out the rest.
  void watch(double now);

  /// The place of the first item of the calling thread's task, or nothing. Safe in a signal handler.
  static std::string_view place_of_current_task();

private:
  void load_range();
  ParsedRange parse_range();
  void run_task();
  void stop_timer(Stretch& stretch) const;
  void open_output();
  MessageWriter write_piece(PieceHead head, Note* note);

  bool flush(Batch& batch) override;
  bool may_continue(Batch& batch, std::size_t item) override;
  bool is_cancelled(const Batch& batch) override;

  OtherRank& rank_;
  const std::uint64_t slot_;
  const StretchTimer timer_{true, true};
  Worker worker_{0, nullptr};
  std::map<std::uint64_t, std::unique_ptr<KernelStep>> steps_;

  TaskHead head_{};
  RangeTask range_task_{};
  std::string place_;
  KernelStep* step_ = nullptr;
  Batch batch_;
  SharedBuffer input_;
  SharedBuffer output_;
  std::size_t items_taken_ = 0;
  /// Started with the task, and never stopped.
  Stretch since_start_;

  /// Guards what follows, and `output_` but for the items that the kernel is storing.
  std::mutex mutex_;
  std::condition_variable credited_;
  /// When `watch` is to step in. Absent while no task runs.
  std::optional<double> due_;
  unsigned pieces_on_their_way_ = 0;
};

} // namespace skc::rt::mpi
