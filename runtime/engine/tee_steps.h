#pragma once

#include "engine/network.h"
#include "engine/outlet.h"
#include "process/measurements.h"
#include "scheduler/step.h"

#include <deque>

namespace skc::rt {

/// The steps that a program's tees add around the kernels of their branches. See Branch.
class TeeSteps {
public:
  /// `outlets` has an entry for each tee, which is null if that does not run.
  TeeSteps(const skc_program& program, std::span<Outlet* const> outlets);

  /// Adds the forks and the join that come before this kernel. False if the join stands for the kernel
  /// itself.
  bool add_steps_before(const skc_kernel& kernel, Steps& steps, const Reader* reader, unsigned width);
  /// Once all steps are there. `kernel_steps` holds each kernel's own.
  void connect(std::span<const PlacedKernel> kernels, std::span<const std::size_t> kernel_steps,
               Steps& steps);

  /// If the step is a tee's own, counts its totals for that tee's writer, which is added to `stages` at its
  /// join.
  bool measure(std::size_t step, bool is_serial, const StepTotals& totals,
               std::vector<StageMeasurement>& stages);

private:
  struct Tee {
    const skc_tee& declared;
    Outlet* outlet;
    Branch branch = {};
    /// From here to before `end`: formatting, writing, the join, and any kernel of the writer.
    std::size_t first_output_step = 0;
    std::size_t end = 0;
    StageMeasurement measured = {};
  };

  const skc_program& program_;
  std::deque<Tee> tees_;
};

} // namespace skc::rt
