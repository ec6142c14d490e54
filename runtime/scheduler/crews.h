#pragma once

#include "scheduler/ready_queues.h"
#include "scheduler/throttle.h"

namespace skc::rt {

/// The tuned template: any of `concurrency` workers runs any step.
///
/// The first batch of the stream always finds one. A worker whose task waits for memory runs earlier batches
/// meanwhile, and there is one more thread than may work at once, for when the first batch is overdue.
class Pool final : public Crew {
public:
  /// Where a step reorders or may stop, the spare thread must not be the one that waits for input, so there
  /// are two.
  explicit Pool(unsigned concurrency, bool needs_two_spares = false)
      : concurrency_(concurrency), threads_(concurrency + (needs_two_spares ? 2 : 1)) {
    idle_.reserve(threads_);
  }

  unsigned concurrency() const { return concurrency_; }
  unsigned threads_wanted() const { return threads_; }
  /// Says that only `threads` could be started.
  void make_do_with(unsigned threads);

  bool keeps_spare_thread() const {
    return working() <= concurrency_ && threads_ >= concurrency_ + 2 + cancelled;
  }

  Will will_take(const Batch& batch) const override;
  Placement take(const Post& post, const Batch& batch) override;
  bool has_idle_worker() const override;
  void rest(Worker& worker) override { idle_.push_back(&worker); }

  /// For the elements of a running task's item.
  bool can_lend() const { return !idle_.empty() && working() < concurrency_; }
  Worker& lend() {
    Worker& worker = *idle_.back();
    idle_.pop_back();
    return worker;
  }

  /// Whether the worker of a paused batch is free to help.
  void set_helper(Batch& paused, bool is_free);
  /// The workers that have a task, running or paused, but for one that waits for input and the `cancelled`.
  std::size_t working() const { return threads_ - idle_.size() - cancelled - (waits_for_input ? 1 : 0); }

  Throttle throttle;
  /// The worker that reads, or runs the source, has been silent for a while, and leaves its core to another.
  bool waits_for_input = false;
  /// The workers whose outermost task is cancelled. They may never come back.
  unsigned cancelled = 0;
  /// The first batch has waited for long, and no worker is about to come back for it.
  bool is_first_overdue = false;

private:
  struct IsAtEarlierStep {
    bool operator()(const Batch& first, const Batch& second) const {
      return first.step != second.step ? first.step < second.step : precedes(second, first);
    }
  };

  bool admits_idle_worker(const Batch& batch) const;
  bool has_helper_for(const Batch& batch) const;

  unsigned concurrency_;
  unsigned threads_;
  std::vector<Worker*> idle_;
  Heap<Batch, &Batch::in_steps, IsAtEarlierStep> helpers_;
};

/// Each replica has a worker of its own: the as-written template, and a written width on other ranks.
class DedicatedWorkers final : public Crew {
public:
  void add(std::size_t step, unsigned replica, Worker& worker);

  Will will_take(const Batch& /*batch*/) const override { return Will::eager; }
  Placement take(const Post& post, const Batch& batch) override;
  bool has_idle_worker() const override { return true; }
  void rest(Worker& /*worker*/) override {}

private:
  std::vector<std::vector<Worker*>> workers_;
};

} // namespace skc::rt
