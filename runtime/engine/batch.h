#pragma once

#include "engine/buffer_pool.h"
#include "engine/stop.h"

#include <skc/kernel.h>

#include <list>
#include <optional>

namespace skc::rt {

class Worker;
struct Scope;

/// Work that takes no items: reading, a source, or a stage's `@start` or `@end` on one replica.
struct Job {
  std::size_t step = 0;
  skc_routine routine = nullptr;
  unsigned replica = 0;
  /// It prepares a stage: see StageCall::all_arrays_last.
  bool is_setup = false;
};

/// One step's run over one batch. The worker that runs it writes here often, so it starts a cache line.
struct alignas(64) Task {
  skc_run run{};
  Worker* worker = nullptr;
  unsigned replica = 0;
  SharedBuffer* output = nullptr;
  /// The most items to store before handing them on.
  std::size_t quota = 1;
  /// Of `run.count`, those that were handed on while the task went on running.
  std::size_t published = 0;
  /// Set by a reader that has not reached the end.
  bool repeats = false;
  std::optional<Stop> stop;
  /// It was resumed only to end.
  bool is_unwinding = false;
  /// Its thread waits in a signal handler until all before it has left the stream. Both are used atomically.
  bool has_crashed = false;
  bool is_first_crash = false;

  /// A stretch lasts from a start or a resumption to the next flush or the end.
  double stretch_start = 0;
  double stretch_seconds = 0;
  double stretch_cpu_seconds = 0;
  /// How often its thread went to sleep, if the throttle needs to know.
  long stretch_sleeps = 0;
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
  };

  std::size_t size() const { return end - begin; }
  bool has_task() const { return state != State::waiting && state != State::stopped; }

  State state = State::waiting;
  std::size_t step = 0;
  /// Items `begin` to before `end` of `input`. Text counts as one item.
  SharedBuffer* input = nullptr;
  std::size_t begin = 0;
  std::size_t end = 0;
  std::size_t bytes = 0;
  std::optional<Job> job;
  /// The farm replica that it is in, under the as-written template.
  Scope* scope = nullptr;
  std::uint64_t born_tick = 0;
  /// This many of its first items are to go to workers one by one, since they follow a slow one.
  std::size_t single_items = 0;
  /// It is the rest of a larger batch.
  bool is_remainder = false;
  /// It lies after a stop, so its results are thrown away.
  bool is_cancelled = false;
  std::list<Batch>::iterator place;

  Task task;
};

/// The items that a running task was given, each `item_size` bytes.
inline ItemSpan input_of(const Batch& batch, std::size_t item_size) {
  return {batch.input->items.data() + batch.begin * item_size,
          reinterpret_cast<const Origin*>(batch.input->origins.data()) + batch.begin,
          batch.task.run.in_count};
}

using BatchList = std::list<Batch>;

} // namespace skc::rt
