#pragma once

#include "engine/kernel_step.h"
#include "engine/staffing.h"

#include <span>

namespace skc::rt {

struct RemoteSetting {
  const skc_program& program;
  const Reader* reader;
  Scheduler& scheduler;
  std::span<KernelStep* const> kernels;
  std::size_t first_kernel_step;
};

/// Workers in other processes. Each has a Worker here, with no thread, to which the scheduler assigns batches
/// as to any other. Their output returns through `Scheduler::take_back`.
class RemoteWorkers {
public:
  virtual ~RemoteWorkers() = default;

  /// The program's kernels, with their replicas here and elsewhere.
  virtual const std::vector<PlacedKernel>& kernels() const = 0;
  /// In place of the tuned template's own.
  virtual std::unique_ptr<Staffing> make_staffing(const Steps& steps, std::size_t first_kernel_step,
                                                  unsigned local_workers) const = 0;

  virtual void start(const RemoteSetting& setting) = 0;
  /// The worker has a new `assignment`. Safe in any thread, also after `stop`.
  virtual void notify(Worker& worker) = 0;
  /// The scheduler is not called after this.
  virtual void stop() = 0;
};

} // namespace skc::rt
