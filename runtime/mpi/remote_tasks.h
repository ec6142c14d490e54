#pragma once

#include "engine/remote_workers.h"
#include "mpi/link.h"
#include "mpi/shared_slots.h"

#include <atomic>
#include <deque>
#include <mutex>
#include <thread>

namespace skc::rt::mpi {

/// Rank 0's one thread for all slots. It sends each the task that the scheduler assigns to it, and hands the
/// pieces that come back to the scheduler as that task's output.
class RemoteTasks final : public RemoteWorkers {
public:
  RemoteTasks(Link& link, Placing placing);
  ~RemoteTasks() override { stop(); }

  const std::vector<PlacedKernel>& kernels() const override { return placing_.kernels; }
  void join(Staff& staff, std::span<const std::size_t> kernel_steps) override;
  void start(Scheduler& scheduler, const Reader* reader) override;
  void stop() override;

  /// For each rank but the first, once stopped.
  std::vector<std::uint64_t> items_by_rank() const { return items_by_rank_; }

private:
  struct SlotState {
    /// Null while the slot is idle.
    Batch* batch = nullptr;
    /// The scheduler has room for the next piece.
    bool may_deliver = false;
    std::deque<Message> pieces;
  };

  void notify(Worker& worker);
  void run();
  void take_assignment(Batch& batch);
  void send_task(const Batch& batch, std::size_t slot);
  void take_piece(Message piece);
  void deliver(std::size_t slot);
  Link::Pace pace() const;
  KernelStep& step_of(const Batch& batch) const;

  Link& link_;
  const Placing placing_;
  const Steps* steps_ = nullptr;
  /// For each step that is a kernel, its number.
  std::vector<std::size_t> kernel_numbers_;
  std::optional<SharedSlots> shared_slots_;
  Scheduler* scheduler_ = nullptr;
  const Reader* reader_ = nullptr;
  std::vector<SlotState> slots_;
  std::size_t busy_slots_ = 0;
  std::vector<std::uint64_t> items_by_rank_;
  std::thread thread_;
  std::atomic<bool> is_stopping_ = false;

  std::mutex mutex_;
  std::vector<Batch*> assigned_;
};

} // namespace skc::rt::mpi
