#pragma once

#include "engine/kernel_step.h"
#include "process/measurements.h"
#include "scheduler/watchdog.h"

namespace skc::rt {

/// Shares each kernel's measured time among its fused stages, by where its workers are found at short
/// intervals.
class StageSampler {
public:
  explicit StageSampler(const skc_program& program) : program_(program), samples_(program.stage_count) {}

  /// The last round of samples was `interval` seconds ago. False if the task's worker has slept ever since.
  bool sample(const Watchdog::Sighting& task, double interval);
  std::vector<StageMeasurement> measure(const KernelStep& step, const StepTotals& totals) const;

private:
  struct Samples {
    double wall = 0;
    double cpu = 0;
    /// While the stage ends: in all, and in the later stages that take what it sends.
    double ending = 0;
    double ending_in_later_stages = 0;
  };

  const skc_program& program_;
  std::vector<Samples> samples_;
};

} // namespace skc::rt
