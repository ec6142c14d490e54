#pragma once

#include "engine/kernel_step.h"
#include "engine/network.h"
#include "scheduler/scheduler.h"

namespace skc::rt {

/// The steps of a run, and who runs them.
struct Staff {
  Steps steps;
  /// For each step.
  std::vector<ReadyQueues::Crews> crews;
  std::vector<std::unique_ptr<Worker>> workers;
  std::optional<Pool> pool;
  DedicatedWorkers dedicated;
};

/// Workers in other processes. Each has a Worker here, with no thread, to which the scheduler assigns batches
/// as to any other. Their output returns through `Scheduler::take_back`.
class RemoteWorkers {
public:
  virtual ~RemoteWorkers() = default;

  /// The program's kernels, with their replicas here and elsewhere.
  virtual const std::vector<PlacedKernel>& kernels() const = 0;
  /// For the elements of an item.
  virtual FarWorkers& far_workers() = 0;
  /// Adds its workers, and a crew for each of the `kernel_steps` that has remote replicas.
  virtual void join(Staff& staff, std::span<const std::size_t> kernel_steps) = 0;
  virtual void start(Scheduler& scheduler, const Reader* reader) = 0;
  /// The scheduler is not called after this.
  virtual void stop() = 0;
};

} // namespace skc::rt
