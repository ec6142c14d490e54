#pragma once

#include "memory/arena.h"

#include <functional>
#include <pthread.h>
#include <semaphore.h>

namespace skc::rt {

struct Batch;
class Crew;

/// A thread that runs what it is handed.
///
/// No wake-up can be lost, since a worker never looks for work. Under the scheduler's lock it declares itself
/// idle; whoever later makes work possible, under the same lock, picks it, sets `assignment` and posts its
/// semaphore once. The worker waits once for each declaration, and a semaphore remembers an early post.
class alignas(64) Worker {
public:
  Worker(unsigned position, Crew* colleagues);
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker();

  /// Gives 0, or the error that kept the thread from starting.
  int start(std::size_t stack_bytes, std::function<void()> body);
  void join();

  /// In place of `start`: it stands for a thread in another process, and waking it calls `notify`.
  void stand_in(std::function<void()> notify) { notify_ = std::move(notify); }
  bool is_remote() const { return notify_ != nullptr; }

  void wake() {
    if (is_remote())
      notify_();
    else
      sem_post(&wakeups_);
  }
  /// Spins briefly first if `may_spin` and the last wait was short.
  void wait(bool may_spin);
  void wait_at_most(double seconds);
  double cpu_seconds() const;

  /// Within its crew.
  const unsigned index;
  Crew* const crew;
  // The scheduler's lock guards these four. `batch` is its innermost task's.
  Batch* batch = nullptr;
  Batch* assignment = nullptr;
  bool is_idle = false;
  Worker* next_to_wake = nullptr;
  /// Set with a null `assignment`: it is to serve the helpers, and then come back.
  bool is_lent = false;
  /// Its track in a trace.
  unsigned thread_number = 0;
  /// At the last profile sample.
  double sampled_cpu_seconds = 0;
  /// Stage bodies write it for every item, so it has a cache line of its own.
  alignas(64) Arena scratch;

private:
  alignas(64) sem_t wakeups_{};
  std::function<void()> notify_;
  pthread_t thread_{};
  std::function<void()> body_;
  bool waits_are_short_ = true;
};

/// The size that the main thread's stack may reach.
std::size_t main_stack_bytes();

/// Under a limit on address space, stacks may take half of it. The rest is for the items.
std::size_t most_threads_in_address_space(std::size_t stack_bytes);

} // namespace skc::rt
