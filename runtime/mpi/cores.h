#pragma once

#include "scheduler/clock.h"
#include "scheduler/worker.h"

#include <deque>
#include <mutex>

namespace skc::rt::mpi {

/// Lets `-j` of a rank's shared slots compute at once, in the order in which their tasks came.
class Cores {
public:
  /// Wakes `worker` once it has one of the `count` cores.
  void request(Worker& worker, std::size_t count) {
    const std::lock_guard lock(mutex_);
    count_ = count;
    queue_.push_back({&worker, wall_seconds()});
    hand_out();
  }

  void release() {
    const std::lock_guard lock(mutex_);
    --taken_;
    hand_out();
  }

  /// For a task that lent its core. It does not queue, since the borrower may be later in the stream.
  void seize() {
    const std::lock_guard lock(mutex_);
    ++taken_;
  }

  bool are_all_taken() {
    const std::lock_guard lock(mutex_);
    return count_ != 0 && taken_ >= count_;
  }

  /// A task must not wait for ever behind later ones, which may never end.
  void admit_overdue(double now) {
    constexpr double longest_wait = 1;
    const std::lock_guard lock(mutex_);
    for (; !queue_.empty() && now - queue_.front().since > longest_wait; queue_.pop_front()) {
      ++taken_;
      queue_.front().worker->wake();
    }
  }

private:
  struct Request {
    Worker* worker;
    double since;
  };

  void hand_out() {
    for (; taken_ < count_ && !queue_.empty(); queue_.pop_front()) {
      ++taken_;
      queue_.front().worker->wake();
    }
  }

  std::mutex mutex_;
  std::deque<Request> queue_;
  std::size_t count_ = 0;
  std::size_t taken_ = 0;
};

} // namespace skc::rt::mpi
