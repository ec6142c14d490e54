#pragma once

#include "engine/batch.h"

#include <string>

namespace skc::rt {

class Scheduler;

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
class Step {
public:
  enum class Output { none, new_buffer, same_buffer };

  Step(std::string title, unsigned replicas, Output made)
      : name(std::move(title)), width(replicas), output(made) {}
  virtual ~Step() = default;

  /// Reads the batch's input and fills `task.output`, counting in `task.run.count`. May throw Failure; what
  /// it has counted by then goes on. It runs outside the scheduler's lock.
  virtual void run(Batch& batch, Scheduler& scheduler) = 0;

  const std::string name;
  /// How many batches it may run at once. One means in stream order, too.
  const unsigned width;
  const Output output;
  /// Its replicas in other processes, which are numbered from `width` on.
  unsigned remote_width = 0;
  bool ignores_order = false;
  /// Items not yet claimed can be taken from a running task.
  bool is_divisible = false;
  /// Items already counted can be taken from a running task.
  bool is_tappable = false;
  std::size_t grain = 1;

  // The scheduler's lock guards the rest.

  /// How many items to take, and to make, in one go: both follow measured time.
  std::size_t slice = 1;
  std::size_t quota = 1;
  std::size_t last_output_bytes = 0;
  StepTotals totals;
};

using Steps = std::vector<std::unique_ptr<Step>>;

} // namespace skc::rt
