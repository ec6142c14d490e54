#pragma once

#include "scheduler/spin_lock.h"
#include "scheduler/worker.h"

#include <atomic>
#include <memory>
#include <vector>

namespace skc::rt {

/// A part of a running task that other workers may join.
class SharedWork {
public:
  virtual ~SharedWork() = default;
  /// Works until nothing is left to take, or until the worker is wanted back.
  virtual void help(Arena& scratch) = 0;

  /// Wakes the thread that owns the work, if it waits.
  void note_change() {
    changes_.fetch_add(1);
    changes_.notify_one();
  }

protected:
  bool is_owner_waiting() const { return is_owner_waiting_; }
  bool wants_help() const { return wants_help_; }

  /// The work of which it is a part, or null. It must not change while this one is posted.
  SharedWork* around = nullptr;
  /// Those who are in `help`.
  std::atomic<unsigned> helpers = 0;

private:
  friend class IdleWorkers;

  std::atomic<bool> wants_help_ = false;
  std::atomic<unsigned> changes_ = 0;
  std::atomic<bool> is_owner_waiting_ = false;
};

/// Brings workers that have nothing to do together with shared work.
///
/// The workers are borrowed from the scheduler's pool, and go back when it has a batch for them. One that
/// finds no work stays for a moment, since in a loop the next is likely to follow. Where there is no pool, it
/// starts threads of its own, and lets only so many work as there are workers without a task.
///
/// No wake-up is needed for progress: the owner of a work can do all of it.
class IdleWorkers {
public:
  /// Gives up to `wanted` idle workers, each of which will call `serve`, and says so by `note_lent`.
  using Lender = std::function<void(unsigned wanted)>;

  IdleWorkers(unsigned workers, unsigned cpus, bool measures, std::size_t stack_bytes);
  IdleWorkers(const IdleWorkers&) = delete;
  IdleWorkers& operator=(const IdleWorkers&) = delete;
  ~IdleWorkers();

  void borrow_from(Lender lender) { lender_ = std::move(lender); }
  /// Under the lender's lock.
  void note_pool(bool has_idle_worker, bool has_waiting_batch);
  /// For each task that may share work, as it starts and ends.
  void note_task(int change);

  /// Whether a call for a work within `around` is likely to bring anybody.
  bool are_idle(const SharedWork* around) const;
  bool are_wanted_back() const;
  void post(SharedWork& work);
  /// While it does, workers come to it as they fall idle. The calls for one work must not overlap.
  void set_wants_help(SharedWork& work, bool wants);
  /// Some work does, and no worker is on its way.
  bool is_worker_missing() const { return wanting_ > 0 && free_ <= 0; }
  /// Under the lender's lock, for each worker that it gives.
  void note_lent() {
    ++borrowed_;
    ++free_;
  }
  /// For a posted work that `wants_help`.
  void call(SharedWork& work, unsigned wanted);
  /// No helper enters it after this.
  void withdraw(SharedWork& work);
  /// For the owner of `work`, until `is_ready`: helps with the works within it, or else sleeps. Whatever
  /// makes it ready must be followed by `note_change`.
  void await(SharedWork& work, Arena& scratch, const std::function<bool()>& is_ready);
  void serve(Worker& worker);

  const unsigned workers;
  const unsigned cpus;
  /// CPU times are wanted.
  const bool measures;

private:
  bool help_within(const SharedWork* around, Arena& scratch);
  bool spin_until(const std::function<bool()>& is_ready) const;
  void wake_own_threads(unsigned wanted);
  void run_own_thread(Worker& worker);

  Lender lender_;
  const std::size_t stack_bytes_;

  alignas(64) std::atomic<bool> pool_has_idle_worker_ = false;
  std::atomic<bool> pool_has_waiting_batch_ = false;
  std::atomic<int> tasks_ = 0;

  alignas(64) SpinLock lock_;
  std::vector<SharedWork*> posted_;
  std::atomic<int> wanting_ = 0;
  /// Rises with each call.
  std::atomic<unsigned> calls_ = 0;
  /// The workers that it has, and those of them that are in no work.
  std::atomic<int> borrowed_ = 0;
  std::atomic<int> free_ = 0;

  std::mutex own_mutex_;
  std::vector<std::unique_ptr<Worker>> own_threads_;
  std::vector<Worker*> own_idle_;
  bool is_closing_ = false;
};

} // namespace skc::rt
