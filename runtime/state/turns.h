#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

namespace skc::rt {

/// Lets tasks use each of some resources in the order of their tickets, with no lock. A ticket is the count
/// of uses before it, so each waiter has one value to look for, and only a holder ever writes.
///
/// Tickets are handed out in the order in which tasks start, so a waiter waits only for tasks that run.
class Turns {
public:
  using Ticket = std::uint32_t;
  /// What waiting has cost, which is no part of the task's work.
  struct Delay {
    double seconds = 0;
    double cpu_seconds = 0;
    long sleeps = 0;
  };

  explicit Turns(std::size_t resources) : counters_(resources) {}

  bool has_come(std::size_t resource, Ticket ticket) const {
    return counters_[resource].served.load(std::memory_order_acquire) == ticket &&
           !is_abandoned_.load(std::memory_order_relaxed);
  }
  /// False if the turn will never come.
  bool wait(std::size_t resource, Ticket ticket, Delay& delay) const;
  void pass(std::size_t resource, Ticket next);
  /// For when the run is over: a task that failed keeps its turns.
  void abandon();

private:
  struct alignas(64) Counter {
    std::atomic<Ticket> served = 0;
    mutable std::atomic<unsigned> sleepers = 0;
  };

  std::vector<Counter> counters_;
  std::atomic<bool> is_abandoned_ = false;
};

} // namespace skc::rt
