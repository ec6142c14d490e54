#pragma once

#include "engine/groups.h"
#include "engine/lane_trials.h"
#include "memory/arena.h"

#include <skc/kernel.h>

#include <cstdlib>
#include <memory>

namespace skc::rt {

/// One copy of the variables of a kernel's stages.
class Replica {
public:
  Replica(const skc_program& program, const skc_kernel& kernel);

  /// Makes `run` a run of `kernel` on this copy.
  void lend_to(skc_run& run, const skc_kernel& kernel);

  /// What `run.selves` holds for the stage at `position`.
  void*& self_of(std::size_t position) { return selves_[position]; }
  const skc_lane_trials& lane_trials() const { return lane_trials_; }

  /// For each stage: see skc_stage.counts_sent.
  std::uint64_t* sent = nullptr;
  Arena lasting;

private:
  struct FreeMemory {
    void operator()(void* memory) const { std::free(memory); }
  };

  void* allocate_zeroed(std::size_t size, std::size_t alignment);

  std::vector<std::unique_ptr<void, FreeMemory>> memory_;
  std::vector<std::unique_ptr<Groups>> windows_;
  std::vector<void*> selves_;
  skc_lane_trials lane_trials_;
};

inline const skc_type* input_type_of(const skc_program& program, const skc_kernel& kernel) {
  return program.stages[kernel.first_stage].input;
}

inline const skc_type* output_type_of(const skc_program& program, const skc_kernel& kernel) {
  return program.stages[kernel.first_stage + kernel.stage_count - 1].output;
}

} // namespace skc::rt
