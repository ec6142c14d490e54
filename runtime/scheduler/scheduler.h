#pragma once

#include "process/measurements.h"
#include "scheduler/budget.h"
#include "scheduler/crews.h"
#include "scheduler/idle_workers.h"
#include "scheduler/stretch_timer.h"

#include <mutex>
#include <span>

namespace skc::rt {

struct SchedulerOptions {
  Budget::Limits limits;
  unsigned cpus = 1;
  /// Batches last at least this long, for workers that are far away.
  double least_batch_seconds = 0;
  /// Take CPU times; and an event for each task too.
  bool measure = false;
  bool trace = false;
  /// Unless null, the pool lends them its idle workers.
  IdleWorkers* helpers = nullptr;
};

/// Moves batches through the steps. It joins the parts of this folder under one lock, which is taken once for
/// each task, and under which nothing walks, allocates or calls the system.
///
/// Cutting a batch, or handing on a part of its output, inserts a neighbour in the stream. A failure becomes
/// a marker there, and the run stops when a marker is first: see scheduler_endings.cpp. Jobs run one after
/// the other, each when all before it has left the stream.
class Scheduler final : public TaskHost {
public:
  /// `pool` is null where every replica has a worker of its own.
  Scheduler(const Steps& steps, const std::vector<ReadyQueues::Crews>& crews, Pool* pool,
            std::vector<Job> jobs, const SchedulerOptions& options);

  // For the thread that owns the run.

  /// Each of the `workers` is remote, or waits for its first assignment and will then call `work`.
  void add_workers(std::span<const std::unique_ptr<Worker>> workers);
  void start();
  /// Waits up to `seconds`, or less if a task starts or ends after a quiet time. True once the run is over;
  /// `outcome` then says how.
  bool wait_for_end(double seconds);
  const std::optional<Stop>& outcome() const { return outcome_; }
  StepTotals totals_of(std::size_t step);
  void add_costs_to(Measurements& measurements);
  /// Ends the run now, unless it is over. Safe in any thread.
  void abort(Stop stop);
  /// Lets each worker leave `work` when its task returns.
  void dismiss_workers();

  // For workers.

  void work(Worker& worker);
  bool flush(Batch& batch) override;
  bool may_continue(Batch& batch, std::size_t item) override;
  bool is_cancelled(const Batch& batch) override;
  /// See IdleWorkers::Lender.
  void lend_workers(unsigned wanted);

  /// For whoever stands in for a remote worker, and has filled in its task's output, count and stretch. Never
  /// waits. With `items_taken` the task is over; else its worker is woken again when it may hand on more.
  void take_back(Batch& batch, std::optional<std::size_t> items_taken);
  /// Before a keeper's task is taken back for the last time: what the step before did as a part of it.
  void count_step_before(Batch& batch, const StepTotals& done);
  /// In place of both: the keeper has done nothing, and the step before is to run here.
  void take_back_undone(Batch& batch);

private:
  friend class Watchdog;
  class Lock;

  void serve(Worker& worker, Batch* paused, Lock& lock);
  void do_assignment(Worker& worker, Lock& lock);
  void lend_worker();
  void review_lending();
  void execute(Batch& batch);
  void rest(Worker& worker);
  void pause(Batch& batch);

  void dispatch();
  bool begin_next_jobs(std::size_t& next, Batch* ending);
  bool has_room(const Batch& batch) const;
  bool run_at_once(Batch& batch);
  bool take_a_shortcut();
  void start_task(Post& post);
  void return_to_keeper(Batch& batch);
  void begin_task(Batch& batch);
  void resume(Batch& batch);
  void assign(Worker& worker, Batch* batch);
  void apply_limits();

  void end_stretch(Batch& batch, bool is_last);
  void account_for_stretch(Batch& batch, bool is_last);
  Batch* publish(Batch& batch, std::size_t count, std::size_t bytes, Note* note = nullptr);
  void finish(Batch& batch);
  void move_on(Batch& batch);
  void pass_join(Batch& batch);
  void give_up_rest(Batch& batch, std::size_t claimed);
  void complete_division(Batch& batch);
  void note_activity();

  void place_marker(Batch& batch);
  bool settle_first_batch();
  bool pass_items_before(Batch& failed, Origin& origin);
  void begin_ending(Batch& marker);
  void review_stops();
  void cut_before(std::size_t stopped);
  bool has_ending_in(const Branch& branch) const;
  std::size_t end_of_stream_at(std::size_t step) const;
  void cancel_steps(std::size_t begin, std::size_t end);
  void cancel_from(Batch* first, bool is_excused = false);
  void cancel(Batch& batch, bool is_excused);
  void conclude(std::optional<Stop> stop);

  Batch& new_batch(std::size_t step);
  Batch& new_part_of(Batch& batch, std::size_t begin, std::size_t end);
  void insert_before(Batch* place, Batch& batch, std::size_t bytes);
  void note_progress(Batch& batch);
  void unlink(Batch& batch);
  void remove(Batch& batch);
  static void release(Note*& note);

  const Steps& steps_;
  Pool* const pool_;
  const std::vector<Job> jobs_;
  const SchedulerOptions options_;
  const double start_time_ = wall_seconds();
  const StretchTimer timer_;
  std::span<const std::unique_ptr<Worker>> workers_;
  /// Stands for the thread that owns the run, which is woken as a worker is.
  Worker owner_{0, nullptr};
  std::atomic<bool> is_over_ = false;

  alignas(64) SpinLock mutex_;
  Worker* to_wake_ = nullptr;
  StreamOrder stream_;
  Budget budget_{stream_};
  BatchSize batch_size_{};
  bool has_narrow_limits_ = false;
  ReadyQueues queues_;
  BatchHeap paused_;
  BufferPool buffers_;
  Records<Batch> batch_records_;
  Batch* spare_batches_ = nullptr;
  std::size_t next_job_ = 0;
  /// For each job: it has started, or never will.
  std::vector<bool> is_job_taken_;
  /// In the order of their joins.
  std::vector<Branch*> branches_;
  /// Where `skc_stop` has taken effect, and the run's outcome for that if nothing fails.
  std::vector<std::size_t> stopped_steps_;
  std::optional<Stop> early_end_;
  Origin last_stop_origin_ = 0;
  bool is_input_cut_ = false;
  /// Starts late enough for a batch to be born overdue.
  std::uint64_t tick_ = overdue_ticks;
  bool was_active_ = true;
  bool is_owner_dozing_ = false;
  bool must_wake_owner_ = false;
  bool is_dismissing_ = false;
  std::optional<Stop> outcome_;
  Measurements costs_;
};

/// Holds the scheduler's mutex. Whatever needs the system, to wake a thread or to free memory, is put off
/// until it is free again.
class Scheduler::Lock {
public:
  explicit Lock(Scheduler& scheduler) : scheduler_(scheduler) { acquire(); }
  Lock(Scheduler& scheduler, std::defer_lock_t /*tag*/) : scheduler_(scheduler) {}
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

} // namespace skc::rt
