#pragma once

#include "engine/remote_workers.h"
#include "mpi/link.h"
#include "mpi/seating.h"

#include <atomic>
#include <deque>
#include <mutex>
#include <thread>

namespace skc::rt::mpi {

/// Rank 0's one thread for all seats. It sends each the task that the scheduler assigns to it, and hands the
/// pieces that come back to the scheduler as that task's output.
class Courier final : public RemoteWorkers {
public:
  Courier(Link& link, Seating seating);
  ~Courier() override { stop(); }

  const std::vector<PlacedKernel>& kernels() const override { return seating_.kernels; }
  std::unique_ptr<Staffing> make_staffing(const Steps& steps, std::size_t first_kernel_step,
                                          unsigned local_workers) const override;
  void start(const RemoteSetting& setting) override;
  void notify(Worker& worker) override;
  void stop() override;

  /// For each rank but the first, once stopped.
  std::vector<std::uint64_t> items_by_rank() const { return items_by_rank_; }

private:
  struct Errand {
    /// Null while the seat is idle.
    Batch* batch = nullptr;
    /// The scheduler has room for the next piece.
    bool may_deliver = false;
    std::deque<Message> pieces;
  };

  void run();
  void take_assignment(Batch& batch);
  void send_task(const Batch& batch, std::size_t seat);
  void take_piece(Message piece);
  void deliver(std::size_t seat);
  Link::Pace pace() const;
  KernelStep& step_of(const Batch& batch) const;

  Link& link_;
  const Seating seating_;
  std::optional<RemoteSetting> setting_;
  std::vector<Errand> errands_;
  std::size_t open_errands_ = 0;
  std::vector<std::uint64_t> items_by_rank_;
  std::thread thread_;
  std::atomic<bool> is_stopping_ = false;

  std::mutex mutex_;
  std::vector<Batch*> assigned_;
};

} // namespace skc::rt::mpi
