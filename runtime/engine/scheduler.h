#pragma once

#include "engine/staffing.h"
#include "engine/throttle.h"
#include "engine/window.h"
#include "process/measurements.h"

#include <condition_variable>
#include <mutex>

namespace skc::rt {

/// Moves batches through the steps.
///
/// Every batch in flight is in one list, in stream order. That order decides whose turn it is at a serial
/// step, which failure came first, and who may use memory. Cutting a batch, or handing on a part of its
/// output, inserts a neighbour. Jobs run one after the other, each when all before it has left the list.
class Scheduler {
public:
  enum class Detail { none, times, trace };

  Scheduler(const Steps& steps, Staffing& staffing, std::vector<Job> jobs, std::size_t max_memory,
            Detail detail);
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;
  ~Scheduler();

  // For the thread that owns the run.

  /// `workers` are waiting in `work`.
  void start(const std::vector<std::unique_ptr<Worker>>& workers, unsigned cpus);
  /// True once the run is over; `outcome` then says how. When no task has started or ended for a while, it
  /// waits `seconds_in_lull` instead, or until one does.
  bool wait_for_end(double seconds, double seconds_in_lull);
  const std::optional<Stop>& outcome() const { return outcome_; }
  /// Looks after the tasks that take long. Call it after each wait.
  void tick();
  /// Calls `visit`, under the lock, with each batch that is being worked on in this process.
  void visit_running(const std::function<void(const Batch&)>& visit);
  StepTotals totals_of(std::size_t step);
  void add_costs_to(Measurements& measurements);
  /// Ends the run now, unless it is over. Safe in any thread.
  void abort(Stop stop);
  /// Lets each worker leave `work` when its task returns.
  void dismiss_workers();

  // For workers.

  void work(Worker& worker);
  /// Hands on what a running kernel has stored, and waits until it may store more. False if it is cancelled.
  bool flush(Batch& batch);
  bool may_continue(Batch& batch, std::size_t item);
  const Window& window() const { return window_; }

  // For whoever stands in for remote workers.

  /// What a remote task has put in its output buffer since it started or was resumed.
  struct RemoteStretch {
    std::size_t items;
    double seconds;
    double cpu_seconds;
    /// If the task is over: how many of its items it ran.
    std::optional<std::size_t> items_taken;
  };
  /// Never waits. Unless the task is over, its worker is woken again when it may hand on more.
  void take_back(Batch& batch, const RemoteStretch& stretch);

private:
  class Lock;
  struct Unplaced {
    Batch* batch;
    bool in_order;
  };

  void serve(Worker& worker, Batch* paused, Lock& lock);
  void execute(Batch& batch);
  void start_clock(Task& task) const;
  void stop_clock(Task& task) const;

  void dispatch();
  bool is_a_worker_due_back() const;
  bool begin_next_job();
  void help_from(Batch& paused);
  Batch& start_task(Batch& waiting, const Placement& placement);
  void resume(Batch& batch);
  void assign(Worker& worker, Batch* batch);

  void end_stretch(Batch& batch, bool is_last);
  Batch* publish(Batch& batch, std::size_t count);
  void finish(Batch& batch);
  void cancel_from(BatchList::iterator first);
  void conclude(std::optional<Stop> stop);

  bool is_in_lull() const;
  void note_activity();
  void tap(Batch& batch);
  void stop_at_crash(Batch& batch);
  void divide(Batch& batch);
  void give_up_rest(Batch& batch, std::size_t claimed);

  Batch& insert_before(BatchList::iterator place);
  Batch& split_before(Batch& batch, std::size_t items);
  void remove(Batch& batch);

  const Steps& steps_;
  Staffing& staffing_;
  const std::vector<Job> jobs_;
  const Detail detail_;
  const double start_time_;
  Window window_;
  bool may_spin_ = false;
  Throttle throttle_;
  /// In force while the throttle is closed.
  Window narrow_window_ = window_;

  std::mutex mutex_;
  /// Signalled at the end of the run, and of a lull.
  std::condition_variable owner_needed_;
  BatchList batches_;
  BatchList spare_batches_;
  BufferPool buffers_;
  std::size_t next_job_ = 0;
  std::vector<Unplaced> unplaced_;
  Worker* to_wake_ = nullptr;
  /// Starts late enough for a batch to be born overdue.
  std::uint64_t tick_ = 2;
  std::uint64_t last_active_tick_ = tick_;
  bool is_over_ = false;
  bool is_dismissing_ = false;
  std::optional<Stop> outcome_;
  Measurements costs_;
};

/// Holds the scheduler's mutex. Workers that were given a task meanwhile are woken once it is free again.
class Scheduler::Lock {
public:
  explicit Lock(Scheduler& scheduler) : scheduler_(scheduler) { acquire(); }
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;
  ~Lock() {
    if (is_held_)
      release();
  }

  void acquire();
  void release();

private:
  Scheduler& scheduler_;
  double acquired_at_ = 0;
  bool is_held_ = false;
};

/// Call it before starting threads: it takes milliseconds once there are several.
void prepare_for_dividing();

/// After this many ticks, something has waited for at least one whole tick.
inline constexpr std::uint64_t overdue_ticks = 2;

} // namespace skc::rt
