#pragma once

#include "engine/remote_workers.h"
#include "mpi/link.h"
#include "mpi/range_crews.h"
#include "mpi/remote_elements.h"

#include <atomic>
#include <deque>
#include <mutex>
#include <thread>

namespace skc::rt::mpi {

/// Rank 0's one thread for all slots. It sends each the task that the scheduler assigns to it, and hands the
/// pieces that come back to the scheduler as that task's output.
class RemoteTasks final : public RemoteWorkers {
public:
  RemoteTasks(Link& link, Placing placing, const InputOptions& input);
  ~RemoteTasks() override { stop(); }

  const std::vector<PlacedKernel>& kernels() const override { return placing_.kernels; }
  FarWorkers& far_workers() override { return elements_; }
  void join(Staff& staff, std::span<const std::size_t> kernel_steps) override;
  void start(Scheduler& scheduler, const Reader* reader) override;
  void stop() override;

  /// Once stopped.
  void add_to(Measurements& measurements) const;

private:
  struct SlotState {
    /// Null while the slot is idle.
    Batch* batch = nullptr;
    /// The scheduler has room for the next piece.
    bool may_deliver = false;
    bool is_told_to_cancel = false;
    std::deque<Message> pieces;
    /// Of the task's range, until the last piece is delivered.
    std::optional<StepTotals> parsed;
  };

  void share_ranges(Staff& staff, std::size_t first_kernel);
  void notify(Worker& worker);
  void run();
  void pass_on_cancellings();
  void take_assignment(Batch& batch);
  Work work_on(const Batch& batch) const;
  void send_task(const Batch& batch, std::size_t slot);
  void take_message(Message message);
  void take_loaded(const LoadedRange& loaded);
  void take_parsed(MessageReader& reader);
  Batch& end_task(std::size_t slot);
  void deliver(std::size_t slot);
  Link::Pace pace() const;
  KernelStep& step_of(const Batch& batch) const;

  Link& link_;
  const Placing placing_;
  RemoteElements elements_;
  const Steps* steps_ = nullptr;
  /// For each step that is a kernel, its number.
  std::vector<std::size_t> kernel_numbers_;
  std::optional<SharedSlots> shared_slots_;
  /// These three are there if slots read ranges.
  ReadStep* reading_ = nullptr;
  std::optional<OwnLoaders> own_loaders_;
  std::optional<RemoteLoaders> remote_loaders_;
  const std::uint64_t hash_of_options_;
  Scheduler* scheduler_ = nullptr;
  const Reader* reader_ = nullptr;
  std::vector<SlotState> slots_;
  std::size_t busy_slots_ = 0;
  std::vector<RankMeasurement> ranks_;
  std::uint64_t bytes_moved_ = 0;
  std::thread thread_;
  std::atomic<bool> is_stopping_ = false;

  std::mutex mutex_;
  std::vector<Batch*> assigned_;
};

} // namespace skc::rt::mpi
