#pragma once

#include "engine/outlet.h"
#include "engine/replica.h"
#include "engine/step.h"

#include <deque>

namespace skc::rt {

/// What all the kernels of one run share.
struct KernelSetting {
  const skc_program& program;
  const Reader* reader;
  Outlet* outlet;
};

/// A step that runs the user's stages.
class KernelStep final : public Step {
public:
  KernelStep(const KernelSetting& setting, const skc_kernel& fused, unsigned replicas,
             unsigned remote_replicas);

  void run(Batch& batch, Scheduler& scheduler) override;

  /// How many items the kernel's stage at `position` has counted as sent. Only when no task runs.
  std::uint64_t sent_by(std::size_t position) const;
  /// How many times as fast as the scalar code it ran, if it had trials. Likewise only when no task runs.
  std::optional<double> lane_speedup() const;
  void count_sent_elsewhere(std::size_t position, std::uint64_t items) { sent_elsewhere_[position] += items; }

  const skc_kernel& kernel;

private:
  class Host;

  KernelSetting setting_;
  const skc_type* input_type_;
  const skc_type* output_type_;
  std::deque<Replica> replicas_;
  std::vector<std::uint64_t> sent_elsewhere_;
};

} // namespace skc::rt
