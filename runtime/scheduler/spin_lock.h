#pragma once

#include "scheduler/clock.h"

#include <mutex>

namespace skc::rt {

/// A mutex that is held for far less than a sleep would take.
class SpinLock {
public:
  void lock() {
    constexpr int attempts = 100;
    for (int attempt = 0; attempt < attempts; ++attempt, relax())
      if (mutex_.try_lock())
        return;
    mutex_.lock();
  }
  void unlock() { mutex_.unlock(); }

private:
  std::mutex mutex_;
};

} // namespace skc::rt
