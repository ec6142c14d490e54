#pragma once

#include "scheduler/scheduler.h"

namespace skc::rt {

/// Looks after the tasks that take much longer than a batch should, since a running stage tells nobody when
/// it emits, sleeps or crashes. The thread that owns the run calls it. It alone visits all workers, once in a
/// tick.
class Watchdog {
public:
  static constexpr double tick_seconds = 4e-3;

  /// Call it before starting threads: it takes milliseconds once there are several.
  static void prepare();

  explicit Watchdog(Scheduler& scheduler);

  void tick();
  /// How long the next tick can wait. Each wake-up costs CPU, so they are rarer while no task starts or ends.
  double seconds_to_next_tick() const;
  /// A crashed thread that has nothing before it any more waits for this call.
  void release_crashed_thread();

  struct Sighting {
    Worker* worker;
    std::size_t step;
    std::size_t stage;
    /// Its time is no part of any item's.
    bool is_apart;
    /// The stage that its job ends, if any. What that sends may run later stages.
    std::optional<std::size_t> ended_stage;
  };
  /// The tasks that are running in this process.
  const std::vector<Sighting>& running_tasks();

private:
  void look_after(Batch& batch, bool has_idle_worker);
  void take_early_items(Batch& batch);
  void stop_at_crash(Batch& batch);
  void stop_at_early_failure(Batch& batch);
  void skip_jobs_of(const Batch& crashed);
  void look_after_waiting();

  /// Calls `visit` with each batch that has a task here, paused ones too.
  template <class Visit>
  void for_each_task(const Visit& visit) const {
    for (const auto& worker : scheduler_.workers_)
      for (Batch* batch = worker->is_remote() ? nullptr : worker->batch; batch != nullptr;
           batch = batch->task.interrupted)
        visit(*batch);
  }

  Scheduler& scheduler_;
  const bool has_channels_;
  std::uint64_t quiet_ticks_ = 0;
  bool is_dividing_ = false;
  Task* first_crash_ = nullptr;
  std::vector<Sighting> sightings_;
};

} // namespace skc::rt
