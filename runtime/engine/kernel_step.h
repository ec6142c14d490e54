#pragma once

#include "engine/network.h"
#include "engine/outlet.h"
#include "engine/replica.h"
#include "scheduler/step.h"

#include <deque>

namespace skc::rt {

/// What all the kernels of one run share.
struct KernelSetting {
  const skc_program& program;
  const Reader* reader;
  Outlet* outlet;
  /// False where the input's names are not known.
  bool names_origin = true;
};

/// A step that runs the user's stages.
class KernelStep final : public Step {
public:
  KernelStep(const KernelSetting& setting, const PlacedKernel& placed);

  void run(Batch& batch, TaskHost& host) override;
  void list_jobs(Job job, std::vector<Job>& jobs) const override;

  /// How many items the kernel's stage at `position` has counted as sent. Only when no task runs.
  std::uint64_t sent_by(std::size_t position) const;
  /// The same since the last call, and its counterpart in the process that adds them up.
  std::uint64_t take_count_of_sent(std::size_t position) {
    return std::exchange(replicas_[0].sent[position], 0);
  }
  void count_sent_elsewhere(std::size_t position, std::uint64_t items) { sent_elsewhere_[position] += items; }

  /// How many times as fast as the scalar code it ran, if it had trials. Likewise only when no task runs.
  std::optional<double> lane_speedup() const;

  const skc_kernel& kernel;
  /// Null for a source, and for a sink.
  const skc_type* const input_type;
  const skc_type* const output_type;

private:
  class Host;

  skc_routine routine_of(const Job& job) const;

  KernelSetting setting_;
  std::deque<Replica> replicas_;
  std::vector<std::uint64_t> sent_elsewhere_;
};

} // namespace skc::rt
