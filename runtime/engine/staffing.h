#pragma once

#include "engine/layout.h"
#include "engine/step.h"
#include "engine/worker.h"

namespace skc::rt {

struct Placement {
  Worker* worker = nullptr;
  unsigned replica = 0;
  Scope* scope = nullptr;
};

/// A template's answer to "which thread runs this batch?". The scheduler calls it under its lock, and offers
/// batches in stream order: `begin_scan`, then for each batch perhaps `place`, and `pass`.
class Staffing {
public:
  virtual ~Staffing() = default;

  virtual unsigned threads_wanted() const = 0;
  /// How many batches can be worked on at once.
  virtual unsigned concurrency() const = 0;
  /// Whether any worker can stand in for another, so that fewer may do all the work.
  virtual bool is_pool() const { return false; }
  /// In a pool: the workers that have a task, running or paused.
  virtual std::size_t working() const { return 0; }
  /// How many batches may go on even when memory is used up.
  virtual unsigned assured_batches() const { return concurrency(); }
  /// Says that only `threads` could be started. False if the template cannot do with them.
  virtual bool make_do_with(unsigned threads) = 0;
  /// Whether the worker with this index is in another process.
  virtual bool is_remote(unsigned /*worker*/) const { return false; }
  virtual double least_batch_seconds() const { return 0; }

  virtual void rest(Worker& worker) = 0;
  /// Takes any idle worker off the books; null if there is none.
  virtual Worker* dismiss() = 0;
  virtual bool has_idle_worker() const = 0;

  virtual void begin_scan(const BatchList& batches) = 0;
  /// Whether every batch passed so far that is bound for this batch's step has entered it.
  virtual bool is_next_in_order(const Batch& batch) const = 0;
  /// `is_overdue` marks the first batch of the stream when it has waited for long.
  virtual std::optional<Placement> place(const Batch& batch, bool in_order, bool is_overdue) = 0;
  /// The same on the worker of a later, paused batch.
  virtual std::optional<Placement> place_on(Worker& helper, const Batch& batch, bool in_order,
                                            bool is_first) = 0;
  virtual void pass(const Batch& batch) = 0;

  /// The batch's task is over.
  virtual void vacate(const Batch& batch) = 0;
  /// Where the output of the batch's task goes.
  virtual Scope* scope_after(const Batch& batch) const = 0;
  /// Names the worker that waits for input, and so leaves its core to another; or null.
  virtual void excuse(const Worker* worker) = 0;
};

/// Orders batches by progress: one that waits for a step comes before one that runs it.
inline std::size_t progress_of(const Batch& batch) {
  return batch.state == Batch::State::stopped ? SIZE_MAX : 2 * batch.step + (batch.has_task() ? 1 : 0);
}

/// The tuned template: any of `concurrency` workers runs any step.
std::unique_ptr<Staffing> make_pool_staffing(const Steps& steps, unsigned concurrency);

/// The as-written template. `layout`'s kernels are the steps from `first_kernel_step` on.
std::unique_ptr<Staffing> make_network_staffing(const Steps& steps, const Layout& layout,
                                                std::size_t first_kernel_step, unsigned default_width);

} // namespace skc::rt
