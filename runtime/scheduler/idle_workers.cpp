#include "scheduler/idle_workers.h"

#include "process/crash.h"

#include <algorithm>

namespace skc::rt {
namespace {

/// A few times what it costs to put a thread to sleep and wake it again.
constexpr double seconds_of_spinning = 200e-6;

void store_if_changed(std::atomic<bool>& flag, bool value) {
  if (flag.load(std::memory_order_relaxed) != value)
    flag.store(value, std::memory_order_relaxed);
}

} // namespace

IdleWorkers::IdleWorkers(unsigned all_workers, unsigned all_cpus, bool takes_times, std::size_t stack_bytes)
    : workers(all_workers), cpus(all_cpus), measures(takes_times), stack_bytes_(stack_bytes) {}

IdleWorkers::~IdleWorkers() {
  {
    const std::lock_guard lock(own_mutex_);
    is_closing_ = true;
  }
  for (const auto& thread : own_threads_) {
    thread->wake();
    thread->join();
  }
}

void IdleWorkers::note_pool(bool has_idle_worker, bool has_waiting_batch) {
  store_if_changed(pool_has_idle_worker_, has_idle_worker);
  store_if_changed(pool_has_waiting_batch_, has_waiting_batch);
}

void IdleWorkers::note_task(int change) {
  if (lender_)
    return;
  tasks_ += change;
  if (is_worker_missing())
    wake_own_threads(1);
}

bool IdleWorkers::are_idle(const SharedWork* around) const {
  if (free_ > 0 || (lender_ ? pool_has_idle_worker_.load() : tasks_ + borrowed_ < static_cast<int>(workers)))
    return true;
  while (around != nullptr && !around->is_owner_waiting_)
    around = around->around;
  return around != nullptr;
}

bool IdleWorkers::are_wanted_back() const {
  return lender_ ? pool_has_waiting_batch_ && !pool_has_idle_worker_
                 : tasks_ + borrowed_ > static_cast<int>(workers);
}

void IdleWorkers::post(SharedWork& work) {
  const std::lock_guard lock(lock_);
  posted_.push_back(&work);
}

void IdleWorkers::set_wants_help(SharedWork& work, bool wants) {
  if (work.wants_help_ == wants)
    return;
  work.wants_help_ = wants;
  wanting_ += wants ? 1 : -1;
}

void IdleWorkers::withdraw(SharedWork& work) {
  const std::lock_guard lock(lock_);
  std::erase(posted_, &work);
}

void IdleWorkers::call(SharedWork& work, unsigned wanted) {
  ++calls_;
  int missing = static_cast<int>(wanted) - free_;
  for (SharedWork* outer = &work; outer != nullptr; outer = outer->around) {
    if (outer->is_owner_waiting_) {
      outer->note_change();
      --missing;
    }
  }
  if (missing > 0 && !lender_)
    wake_own_threads(missing);
  else if (missing > 0 && pool_has_idle_worker_)
    lender_(missing);
}

/// The oldest work is the outermost, and so has the largest parts.
bool IdleWorkers::help_within(const SharedWork* around, Arena& scratch) {
  const auto is_within = [&](const SharedWork* work) {
    while (work != nullptr && work->around != around)
      work = work->around;
    return work != nullptr;
  };
  std::unique_lock lock(lock_);
  const auto found = std::ranges::find_if(
      posted_, [&](const SharedWork* work) { return work->wants_help_ && is_within(work); });
  if (found == posted_.end())
    return false;
  SharedWork& work = **found;
  ++work.helpers;
  const int borrowed = around == nullptr ? 1 : 0;
  free_ -= borrowed;
  lock.unlock();
  work.help(scratch);
  // First, so that the owner's next work counts on this worker.
  free_ += borrowed;
  if (--work.helpers == 0)
    work.note_change();
  return true;
}

/// With more workers than cores, one that spins keeps another from working.
bool IdleWorkers::spin_until(const std::function<bool()>& is_ready) const {
  constexpr int pauses_for_each_reading = 16;
  for (const double start = wall_seconds();
       borrowed_ < static_cast<int>(cpus) && wall_seconds() - start < seconds_of_spinning;)
    for (int pause = 0; pause < pauses_for_each_reading; ++pause, relax())
      if (is_ready())
        return true;
  return false;
}

void IdleWorkers::await(SharedWork& work, Arena& scratch, const std::function<bool()>& is_ready) {
  while (!is_ready()) {
    work.is_owner_waiting_ = true;
    const unsigned changes = work.changes_;
    if (!is_ready() && !spin_until([&] { return work.changes_ != changes; }) && !help_within(&work, scratch))
      work.changes_.wait(changes);
    work.is_owner_waiting_ = false;
    while (!is_ready() && help_within(&work, scratch)) {
    }
  }
}

void IdleWorkers::serve(Worker& worker) {
  for (bool was_called = true; was_called && !are_wanted_back();) {
    const unsigned calls = calls_;
    was_called = help_within(nullptr, worker.scratch) ||
                 spin_until([&] { return calls_ != calls || are_wanted_back(); });
  }
  --free_;
  --borrowed_;
}

void IdleWorkers::wake_own_threads(unsigned wanted) {
  const std::lock_guard lock(own_mutex_);
  for (; wanted > 0 && tasks_ + borrowed_ < static_cast<int>(workers); --wanted) {
    if (own_idle_.empty()) {
      if (own_threads_.size() + 1 >= workers)
        break;
      own_idle_.reserve(workers);
      Worker& worker = *own_threads_.emplace_back(std::make_unique<Worker>(0, nullptr));
      if (worker.start(stack_bytes_, [this, &worker] { run_own_thread(worker); }) != 0)
        break;
      own_idle_.push_back(&worker);
    }
    note_lent();
    own_idle_.back()->wake();
    own_idle_.pop_back();
  }
}

void IdleWorkers::run_own_thread(Worker& worker) {
  const SignalStack signal_stack;
  for (;;) {
    worker.wait(false);
    std::unique_lock lock(own_mutex_);
    if (is_closing_)
      return;
    lock.unlock();
    serve(worker);
    lock.lock();
    own_idle_.push_back(&worker);
    lock.unlock();
    if (is_worker_missing())
      wake_own_threads(1);
  }
}

} // namespace skc::rt
