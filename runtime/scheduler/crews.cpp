#include "scheduler/crews.h"

#include <algorithm>

namespace skc::rt {

void Pool::make_do_with(unsigned threads) {
  const unsigned spares = threads_ - concurrency_;
  threads_ = threads;
  concurrency_ = std::max(threads, spares + 1) - spares;
}

bool Pool::admits_idle_worker(const Batch& batch) const {
  return !idle_.empty() && ((working() < concurrency_ && throttle.admits_another(working())) ||
                            (batch.previous == nullptr && is_first_overdue));
}

/// The batch runs on top of the helper's stack. It must be at a later step, which bounds the nesting; and it
/// must be earlier, or a slow item could hold up one that comes before it.
bool Pool::has_helper_for(const Batch& batch) const {
  const Batch* const paused = helpers_.top();
  return paused != nullptr && paused->step < batch.step && precedes(batch, *paused) &&
         (working() <= concurrency_ || batch.previous == nullptr);
}

Crew::Will Pool::will_take(const Batch& batch) const {
  return admits_idle_worker(batch) || has_helper_for(batch) ? Will::usual : Will::none;
}

Crew::Placement Pool::take(const Post& post, const Batch& batch) {
  Worker* worker = nullptr;
  // Steps in lockstep can use only one thread at a time, so it need not be another.
  const bool stays = has_helper_for(batch) && batch.step <= helpers_.top()->task.lockstep_until;
  if (!stays && admits_idle_worker(batch)) {
    // The worker that rested last is likely to be awake, with the batch in its cache.
    worker = idle_.back();
    idle_.pop_back();
  } else {
    Batch& paused = *helpers_.top();
    helpers_.remove(paused);
    worker = paused.task.worker;
  }
  if (batch.job && batch.job->has_own_replica())
    return {worker, batch.job->replica - post.first_replica};
  // A worker keeps to one replica where it can, and so to one core's cache.
  const unsigned usual = worker->index % post.replicas;
  return {worker, post.free.contains(usual) ? usual : post.free.newest()};
}

bool Pool::has_idle_worker() const {
  return helpers_.top() != nullptr || (concurrency_ > 1 && !idle_.empty() && working() < concurrency_);
}

void Pool::set_helper(Batch& paused, bool is_free) {
  if (is_free)
    helpers_.push(paused);
  else if (helpers_.holds(paused))
    helpers_.remove(paused);
}

void DedicatedWorkers::add(std::size_t step, unsigned replica, Worker& worker) {
  workers_.resize(std::max(workers_.size(), step + 1));
  workers_[step].resize(std::max<std::size_t>(workers_[step].size(), replica + 1));
  workers_[step][replica] = &worker;
}

Crew::Placement DedicatedWorkers::take(const Post& post, const Batch& batch) {
  const unsigned replica = batch.job && batch.job->has_own_replica() ? batch.job->replica - post.first_replica
                                                                     : post.free.oldest();
  return {workers_[batch.step][post.first_replica + replica], replica};
}

} // namespace skc::rt
