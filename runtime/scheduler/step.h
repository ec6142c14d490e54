#pragma once

#include "scheduler/batch.h"
#include "scheduler/branch.h"
#include "scheduler/pace.h"

#include <string>

namespace skc::rt {

/// What a running task may ask of whoever started it: the scheduler, or its stand-in on another rank.
class TaskHost {
public:
  virtual ~TaskHost() = default;
  /// Hands on what the task has stored, and waits until it may store more, in a new `task.output`. False if
  /// it should end here.
  virtual bool flush(Batch& batch) = 0;
  /// For an item at or past `run.limit`.
  virtual bool may_continue(Batch& batch, std::size_t item) = 0;
  /// Safe in any thread, while the task runs.
  virtual bool is_cancelled(const Batch& /*batch*/) { return false; }
};

/// What a step has done so far.
struct StepTotals {
  std::uint64_t items_in = 0;
  std::uint64_t items_out = 0;
  std::uint64_t bytes_in = 0;
  std::uint64_t bytes_out = 0;
  double seconds = 0;
  double cpu_seconds = 0;
};

/// One of the things that happen to every batch, in turn: reading, parsing, a kernel, formatting, writing.
///
/// A step keeps what it needs for each worker in *replicas*, of which a task has one to itself. Work on that
/// state before and after the stream, such as starting, combining and finishing it, is done by jobs.
class Step {
public:
  enum class Output {
    none,
    new_buffer,
    same_buffer,
    /// It works only on a batch's note, and the items go on as they are.
    same_batch,
  };

  Step(std::string title, unsigned replicas, Output made)
      : name(std::move(title)), width(replicas), output(made) {}
  virtual ~Step() = default;

  /// Reads the batch's input, or does its job, and fills `task.output`, counting in `task.run.count`. May
  /// throw Failure; what it has counted by then goes on. It runs outside the scheduler's lock.
  virtual void run(Batch& batch, TaskHost& host) = 0;
  /// The same, but a failure is left in `task.stop`.
  void run_to_end(Batch& batch, TaskHost& host);
  /// Where `has_shortcut`: the same for one buffer, under the lock and in constant time, which spares a task.
  /// Gives the bytes that the buffer will hold, or nothing if `run` is needed.
  virtual std::optional<std::size_t> run_at_once(Buffer& /*buffer*/, const BatchSize& /*size*/) noexcept {
    return std::nullopt;
  }
  /// Appends its jobs for this section of the run. Each starts when all before it has left the stream.
  virtual void list_jobs(Job /*model*/, std::vector<Job>& /*jobs*/) const {}
  /// Called as the job starts, under the lock. Zero if it is all one.
  virtual std::size_t parts_of(const Job& /*job*/) const { return 0; }
  /// Under the lock: how many of the batch's first items make a task, where its pace says `paced`.
  virtual std::size_t items_to_take(const Batch& /*batch*/, std::size_t paced) const noexcept {
    return paced;
  }
  /// Where it `reorders`, under the lock: the task is to keep only the item that it `claimed` last. Gives
  /// that item's number in the batch.
  virtual std::size_t isolate(const Batch& /*batch*/, std::size_t /*claimed*/) noexcept { return 0; }
  /// Under the lock: one of its stages has called `skc_stop`, and the jobs that end it come next.
  virtual void note_stop(std::size_t /*stage*/) noexcept {}
  /// Under the lock: one of its jobs has run for so long.
  virtual void note_job_time(const Job& /*job*/, const Stretch& /*stretch*/) noexcept {}
  /// The run is over, or its part in it. Tasks that wait for each other must end.
  virtual void abandon() {}

  const std::string name;
  /// How many batches it may run at once in this process. One means in stream order, too.
  const unsigned width;
  const Output output;
  BufferKind buffer_kind = BufferKind::items;
  /// Its replicas in other processes, which are numbered from `width` on. If its output is the `same_buffer`,
  /// the text stays with the remote worker. Once the batch has taken the shortcut of the next step, that
  /// worker runs the two after it as one task. If it has not, they run as if the worker had never had it.
  unsigned remote_width = 0;
  /// Into how many equal groups its replicas fall, each fed by its own share of the step before.
  unsigned channels = 1;
  bool ignores_order = false;
  /// A batch starts only in its turn, so a task may wait for any that started before it. A job before the
  /// stream may still change this, and `is_divisible`.
  std::atomic<bool> starts_in_order = false;
  /// Its tasks may take their items out of order. A slow one is then isolated from those before it, for which
  /// the step's last replica is kept.
  bool reorders = false;
  bool has_shortcut = false;
  /// It starts only while no batch waits for the next step.
  bool makes_on_demand = false;
  /// Items not yet claimed can be taken from a running task.
  std::atomic<bool> is_divisible = false;
  /// Items already counted can be taken from a running task.
  bool shows_early_items = false;
  std::size_t grain = 1;
  /// Its items are so quick that a task should take a whole range of the input, on the core that parsed it.
  bool takes_long_batches = false;

  BatchSize own_size(BatchSize usual) const {
    usual.bytes = takes_long_batches ? usual.range_bytes : usual.bytes;
    return usual;
  }
  /// A batch starts only once all before it have reached this step, since one of them may still end the
  /// stream.
  bool awaits_earlier_batches = false;
  /// Unless it is 0: it works only while no earlier batch is at this step or one before, and hands on each
  /// item at once. Those steps then run in the order of one thread.
  std::size_t lockstep_until = 0;
  /// The tee whose fork or join it is, and the innermost one that it lies in.
  Branch* forks = nullptr;
  Branch* joins = nullptr;
  Branch* within = nullptr;

  // The scheduler's lock guards the rest.

  alignas(64) Pace pace;
  std::size_t last_output_bytes = 0;
  std::uint32_t tasks_started = 0;
  StepTotals totals;
};

using Steps = std::vector<std::unique_ptr<Step>>;

} // namespace skc::rt
