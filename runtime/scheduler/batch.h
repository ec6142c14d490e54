#pragma once

#include "scheduler/batch_size.h"
#include "scheduler/buffer_pool.h"
#include "scheduler/heap.h"
#include "scheduler/note.h"
#include "scheduler/stop.h"

#include <skc/kernel.h>

#include <optional>

namespace skc::rt {

class Worker;
struct Batch;
struct Post;
struct Queue;

/// In the order of the sequential run.
enum class Section : std::uint64_t {
  init,
  start,
  release,
  items,
  // Before the @end of a stage with several copies: the replicas hand theirs on, and the keys are sorted.
  combine,
  choose_ranges,
  cut_shards,
  end,
};

/// Work that takes no items: reading, a source, or a section of one stage on one replica.
struct Job {
  static constexpr unsigned any_replica = -1U;

  std::size_t step = 0;
  Section section = Section::items;
  std::size_t stage = 0;
  unsigned replica = 0;
  /// It starts together with the job before it.
  bool overlaps = false;

  bool has_own_replica() const { return replica != any_replica; }
  /// Its time is no part of any item's.
  bool is_setup() const { return section <= Section::start; }
};

/// How often a thread went to sleep, and how often it lost its core.
struct Switches {
  long sleeps = 0;
  long preemptions = 0;
};

/// A task's work from a start or a resumption to the next flush or the end.
struct Stretch {
  /// While it is being timed: for a wait that is no part of the work.
  void leave_out(double wall, double cpu, long sleeps) {
    start += wall;
    cpu_seconds += cpu;
    switches.sleeps += sleeps;
  }

  double start = 0;
  double seconds = 0;
  double cpu_seconds = 0;
  /// Counted only with more workers than cores.
  Switches switches;
};

/// One step's run over one batch. The worker that runs it writes here often, so it starts a cache line.
struct alignas(64) Task {
  skc_run run{};
  Worker* worker = nullptr;
  Post* post = nullptr;
  unsigned replica = 0;
  SharedBuffer* output = nullptr;
  /// The most items to store before handing them on, and how large batches are just now.
  std::size_t quota = 1;
  BatchSize size{};
  /// How many items a task of its step is given just now.
  std::size_t usual_items = 1;
  /// Later items were already on their way when it started.
  bool is_followed = false;
  /// It goes with the next output that is handed on, even if that has no items.
  Note* made_note = nullptr;
  /// How many tasks on items its step has started before it.
  std::uint32_t number = 0;
  /// A thread is in reserve for the items before any that is isolated: see Step::reorders.
  bool may_reorder = false;
  /// As in its step.
  std::size_t lockstep_until = 0;
  /// Used atomically.
  bool is_reordering = false;
  bool wants_isolation = false;
  /// Set by a reader that has not reached the end.
  bool repeats = false;
  std::optional<Stop> stop;
  /// Its thread waits in a signal handler until all before it has left the stream. Both are used atomically.
  bool has_crashed = false;
  bool is_first_crash = false;
  Origin crash_origin = 0;
  /// It ran ahead of a `skc_stop`, so not even a crash counts. Used atomically.
  bool is_excused = false;
  /// One of its item's elements has failed, while its thread may still be in a later one. Used atomically.
  bool has_failed_early = false;
  std::optional<Stop> early_stop;
  Stretch stretch;

  // The scheduler's lock guards the rest.

  /// The paused batch on top of which its worker runs it, or null.
  Batch* interrupted = nullptr;
  /// Of `run.count`, those that were handed on while the task went on running.
  std::size_t published = 0;
  /// It was resumed only to end.
  bool is_unwinding = false;
  /// It has been told to claim no more items, and the rest of its batch is still to be taken from it.
  bool is_being_divided = false;
  bool was_preempted = false;
  unsigned ticks_since_failing = 0;
  double busy_seconds = 0;
  std::size_t output_bytes = 0;
  std::uint64_t started_tick = 0;
  std::uint64_t resumed_tick = 0;
};

/// A stretch of the stream, and the step it needs next.
struct Batch {
  enum class State {
    waiting,
    running,
    /// Its kernel has handed on a full buffer, and its worker waits for leave to fill another.
    paused,
    /// The same, while the worker runs an earlier batch.
    helping,
    /// A marker for the place in the stream where it stops.
    stopped,
    /// The same for a `skc_stop` that has come to be first. The jobs that end the stages start before it.
    ending,
  };

  std::size_t size() const { return end - begin; }
  bool has_task() const {
    return state == State::running || state == State::paused || state == State::helping;
  }

  State state = State::waiting;
  std::size_t step = 0;
  /// Items `begin` to before `end` of `input`. Text counts as one item.
  SharedBuffer* input = nullptr;
  std::size_t begin = 0;
  std::size_t end = 0;
  std::size_t bytes = 0;
  /// A job that has parts counts those in `begin` and `end`, and has a task for each.
  std::optional<Job> job;
  Note* note = nullptr;
  /// The remote worker that holds its text, and takes no other task meanwhile: see Step::remote_width.
  Worker* keeper = nullptr;
  /// Which of its step's queues it belongs in.
  unsigned channel = 0;
  std::uint64_t born_tick = 0;
  /// This many of its first items are to go to workers one by one, since they follow a slow one.
  std::size_t single_items = 0;
  /// It is the rest of a larger batch.
  bool is_remainder = false;
  /// It lay after a stop. It has left the stream, and its task's results are thrown away.
  bool is_cancelled = false;
  /// Of a failure: how many of the tees around it have let the items before it go on.
  unsigned tees_passed = 0;

  // Of StreamOrder.
  Batch* previous = nullptr;
  Batch* next = nullptr;
  std::uint64_t label = 0;
  std::size_t least_progress_before = SIZE_MAX;
  // Of Budget.
  std::size_t weight = 0;
  // Of ReadyQueues while it waits; of the scheduler and the pool while it is paused.
  Queue* queue = nullptr;
  HeapLinks<Batch> in_order;
  HeapLinks<Batch> in_steps;

  Task task;
};

/// Whether one batch comes before another in the stream.
struct Precedes {
  bool operator()(const Batch& first, const Batch& second) const { return first.label < second.label; }
};
inline constexpr Precedes precedes;

/// The earliest in the stream is on top.
using BatchHeap = Heap<Batch, &Batch::in_order, Precedes>;

/// The items that a running task was given, each `item_size` bytes.
inline ItemSpan input_of(const Batch& batch, std::size_t item_size) {
  return batch.input->span(batch.begin, batch.begin + batch.task.run.in_count, item_size);
}

} // namespace skc::rt
