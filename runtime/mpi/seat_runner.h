#pragma once

#include "engine/engine.h"
#include "engine/replica.h"
#include "engine/stage_call.h"
#include "mpi/cores.h"
#include "mpi/link.h"

#include <condition_variable>
#include <map>

namespace skc::rt::mpi {

/// What the seats of one rank share.
struct Outpost {
  const skc_program& program;
  std::vector<PlacedKernel> kernels;
  Link& link;
  Cores cores{};
};

/// A seat's thread. It runs the tasks that rank 0 sends, and sends their output back in pieces, of which only
/// a few may be on their way. The thread lasts as long as the process.
class SeatRunner final : private KernelHost {
public:
  /// Throws Failure.
  SeatRunner(Outpost& outpost, std::uint64_t seat);

  // For the thread that polls the link.

  void take(Message task);
  void take_credit();
  /// If the task takes much longer than a batch should: sends what it has stored, and ends it after the item
  /// in hand, so that rank 0 can deal out the rest.
  void watch(double now);

  /// The place of the first item of the calling thread's task, or nothing. Safe in a signal handler.
  static std::string_view place_of_current_task();

private:
  void run_task();
  void open_output();
  MessageWriter write_piece(PieceHead head, const std::optional<Stop>& stop);
  void start_clock();
  PieceHead stop_clock() const;

  bool flush() override;
  bool may_continue(std::size_t item) override;
  void output_memory_grew() override;

  Outpost& outpost_;
  const std::uint64_t seat_;
  Worker worker_{0};
  std::map<std::uint64_t, Replica> replicas_;

  Message task_;
  TaskHead head_{};
  std::string_view place_;
  const skc_kernel* kernel_ = nullptr;
  skc_run run_{};
  Buffer output_;
  std::size_t items_taken_ = 0;
  double stretch_start_ = 0;
  double stretch_cpu_start_ = 0;

  /// Guards what follows, and `output_` but for the items that the kernel is storing.
  std::mutex mutex_;
  std::condition_variable credited_;
  /// When `watch` is to step in. Absent while no task runs.
  std::optional<double> due_;
  std::size_t items_sent_ = 0;
  unsigned pieces_on_their_way_ = 0;
};

} // namespace skc::rt::mpi
