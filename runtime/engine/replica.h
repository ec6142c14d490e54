#pragma once

#include "engine/groups.h"
#include "engine/lane_trials.h"
#include "memory/arena.h"

#include <skc/kernel.h>

#include <cstdlib>
#include <memory>
#include <optional>
#include <pthread.h>

namespace skc::rt {

struct Frame;
class InnerCopies;
class KernelBrackets;

/// Whether a stage has run in lanes, and the times of its trials.
struct LaneUse {
  bool has_run = false;
  double lane_seconds = 0;
  double scalar_seconds = 0;

  /// Lanes that lose are not used.
  std::optional<double> speedup() const {
    return lane_seconds > 0 ? std::optional(std::max(scalar_seconds / lane_seconds, 1.0)) : std::nullopt;
  }
};

/// One copy of the variables of a kernel's stages.
class Replica {
public:
  explicit Replica(KernelBrackets& brackets);
  Replica(const Replica&) = delete;
  Replica& operator=(const Replica&) = delete;
  ~Replica();

  /// Makes `run` a run of `kernel` on this copy.
  void lend_to(skc_run& run, const skc_kernel& kernel);

  /// What `run.selves` holds for the stage at `position`.
  void*& self_of(std::size_t position) { return selves_[position]; }
  InnerCopies& inner_copies_at(std::size_t position) { return *inner_copies_[position]; }
  /// Adds what this copy has found out about that stage of the program.
  void add_lane_use(std::size_t stage, LaneUse& use) const;

  /// See `counters_of`.
  std::uint64_t* sent = nullptr;
  Arena lasting;
  /// Of a replica that is lent to those who share elements.
  pthread_t last_user{};

private:
  struct FreeMemory {
    void operator()(void* memory) const { std::free(memory); }
  };

  void* allocate_zeroed(std::size_t size, std::size_t alignment);

  std::vector<std::unique_ptr<void, FreeMemory>> memory_;
  std::vector<std::unique_ptr<Groups>> windows_;
  std::vector<std::unique_ptr<InnerCopies>> inner_copies_;
  std::vector<std::unique_ptr<Frame>> frames_;
  std::vector<void*> selves_;
  skc_lane_trials lane_trials_;
};

/// One for each stage (see skc_stage.counts_sent), and two for each bracket: its elements or rounds, and the
/// items that have left a loop.
inline std::size_t counters_of(const skc_kernel& kernel) {
  return kernel.stage_count + 2 * kernel.bracket_count;
}

bool is_in_bracket(const skc_kernel& kernel, std::size_t stage);

inline const skc_type* input_type_of(const skc_program& program, const skc_kernel& kernel) {
  return program.stages[kernel.first_stage].input;
}

inline const skc_type* output_type_of(const skc_program& program, const skc_kernel& kernel) {
  return program.stages[kernel.first_stage + kernel.stage_count - 1].output;
}

} // namespace skc::rt
