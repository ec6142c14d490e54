#include "codecs/helpers.h"

#include <algorithm>
#include <csignal>
#include <ctime>

namespace skc::rt {
namespace {

thread_local bool is_helper = false;

} // namespace

Helpers::~Helpers() {
  {
    const Lock lock(mutex_);
    is_ending_ = true;
  }
  has_work_.notify_all();
  for (std::thread& thread : threads_)
    thread.join();
}

void Helpers::wake_one() {
  if (called_ < idle_) {
    ++called_;
    return has_work_.notify_one();
  }
  if (threads_.size() >= most_)
    return;
  // Signals are for the program's own threads.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  try {
    threads_.emplace_back([this] { serve(); });
  } catch (const std::exception&) {
    most_ = threads_.size();
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

void Helpers::serve() {
  is_helper = true;
  for (Lock lock(mutex_); !is_ending_;) {
    // The list may change during the work, but is then left at once.
    if (std::ranges::any_of(clients_, [&](Client* client) { return client->work(lock); }))
      continue;
    ++idle_;
    has_work_.wait(lock, [&] { return called_ > 0 || is_ending_; });
    --idle_;
    called_ -= called_ > 0 ? 1 : 0;
  }
}

double Helpers::thread_seconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

void Helpers::count(double seconds, bool is_serial) {
  (is_serial ? times_.serial_seconds : times_.parallel_seconds) += seconds;
  if (!is_helper)
    times_.callers_seconds += seconds;
}

} // namespace skc::rt
