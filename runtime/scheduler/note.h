#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

namespace skc::rt {

/// What a step attaches to batches besides their items, for a later step or for their parts. The scheduler
/// counts its users, and gives it back to its pool after the last.
struct Note {
  virtual ~Note() = default;

  void give_back() {
    next_spare = spares->load(std::memory_order_relaxed);
    while (!spares->compare_exchange_weak(next_spare, this, std::memory_order_release)) {
    }
  }

  std::size_t users = 0;
  /// What it adds to the bytes in flight.
  std::size_t bytes = 0;
  std::atomic<Note*>* spares = nullptr;
  Note* next_spare = nullptr;
};

/// Owns notes of one kind. Giving one back takes no lock, so it can be done under the scheduler's.
template <class Kind>
class NotePool {
public:
  /// With one user, and as its last user left it. The arguments are for a new one.
  template <class... Arguments>
  Kind& take(const Arguments&... arguments) {
    const std::lock_guard lock(mutex_);
    if (taken_over_ == nullptr)
      taken_over_ = spares_.exchange(nullptr, std::memory_order_acquire);
    Note& note = taken_over_ != nullptr ? *std::exchange(taken_over_, taken_over_->next_spare)
                                        : *all_.emplace_back(std::make_unique<Kind>(arguments...));
    note.users = 1;
    note.spares = &spares_;
    return static_cast<Kind&>(note);
  }

private:
  std::atomic<Note*> spares_ = nullptr;
  std::mutex mutex_;
  Note* taken_over_ = nullptr;
  std::vector<std::unique_ptr<Kind>> all_;
};

} // namespace skc::rt
