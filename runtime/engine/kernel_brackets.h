#pragma once

#include "engine/replica.h"
#include "scheduler/idle_workers.h"

#include <skc/bracket.h>

#include <deque>

namespace skc::rt {

class FarWorkers;
struct StageCall;

/// Makes loops and long maps ask whether their items are still wanted. See `skc_ticks`.
inline void count_tick() {
  __atomic_add_fetch(&skc_ticks, 1, __ATOMIC_RELAXED);
}

inline bool has_travelling_elements(const skc_kernel& kernel) {
  return std::ranges::any_of(std::span(kernel.brackets, kernel.bracket_count), &skc_bracket::may_travel);
}

/// What the replicas of one kernel share for its brackets. Whoever takes part in a fork does so on a further
/// replica, of which only that bracket's stages are used. These are made as they are needed.
class KernelBrackets {
public:
  /// `helpers` is null where elements are never shared.
  KernelBrackets(const skc_program& of_program, const skc_kernel& of_kernel, IdleWorkers* idle_workers)
      : program(of_program), kernel(of_kernel), helpers(idle_workers), spare_(of_kernel.bracket_count),
        counted_elsewhere_(counters_of(of_kernel)) {}

  /// `is_new` says that its stages are yet to be started.
  Replica& borrow_replica(std::size_t bracket, bool& is_new);
  void give_back(std::size_t bracket, Replica& replica);
  /// Of those that are started once for each replica. `call` is on a new one.
  void start_stages(StageCall& call, std::size_t bracket) const;
  /// Runs that stage's @end in each further replica. Only when no task runs.
  void end_stage(StageCall& call, std::size_t stage);

  /// As a task of the kernel starts, and ends.
  void note_task(int change) const {
    if (helpers != nullptr && kernel.bracket_count != 0)
      helpers->note_task(change);
  }

  /// Only when no task runs.
  const std::deque<Replica>& further_replicas() const { return replicas_; }
  /// That counter of `skc_run.sent`, over the further replicas. Only when no task runs.
  std::uint64_t count_at(std::size_t position) const;
  std::uint64_t take_count_at(std::size_t position);
  /// For elements that have run on another rank.
  void count_elsewhere(std::size_t position, std::uint64_t count) { counted_elsewhere_[position] += count; }
  /// Time that the kernel's tasks do not hold, such as a helper's. It is negative for a wait.
  void add_time(double wall, double cpu) {
    seconds += wall;
    cpu_seconds += cpu;
  }

  const skc_program& program;
  const skc_kernel& kernel;
  IdleWorkers* const helpers;
  /// Null but on the first of several ranks.
  FarWorkers* far_workers = nullptr;
  std::atomic<double> seconds = 0;
  std::atomic<double> cpu_seconds = 0;

private:
  SpinLock lock_;
  std::deque<Replica> replicas_;
  /// For each bracket.
  std::vector<std::vector<Replica*>> spare_;
  std::vector<std::atomic<std::uint64_t>> counted_elsewhere_;
};

} // namespace skc::rt
