#pragma once

#include "engine/lane_trials.h"
#include "engine/outlet.h"
#include "engine/step.h"

#include <cstdlib>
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
  KernelStep(const KernelSetting& setting, const skc_kernel& fused, unsigned replicas);

  void run(Batch& batch, Scheduler& scheduler) override;

  /// How many items the kernel's stage at `position` has counted as sent. Only when no task runs.
  std::uint64_t sent_by(std::size_t position) const;

  const skc_kernel& kernel;

private:
  class Host;

  struct FreeMemory {
    void operator()(void* memory) const { std::free(memory); }
  };

  /// One copy of the stages' variables.
  struct Replica {
    std::vector<std::unique_ptr<void, FreeMemory>> memory;
    std::vector<void*> selves;
    std::uint64_t* sent = nullptr;
    Arena lasting;
    skc_lane_trials lane_trials;

    void* allocate_zeroed(std::size_t size, std::size_t alignment);
  };

  KernelSetting setting_;
  const skc_type* input_type_;
  const skc_type* output_type_;
  std::deque<Replica> replicas_;
};

} // namespace skc::rt
