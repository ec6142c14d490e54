#pragma once

#include <cstddef>
#include <cstdint>

namespace skc::rt {

/// More workers than cores help only while tasks wait. Otherwise they take each other's core and cache, so
/// this holds the extra ones back for as long as all tasks are brief and none blocks. The scheduler's lock
/// guards it.
class Throttle {
public:
  void enable(unsigned cpus) { cpus_ = cpus; }
  bool is_enabled() const { return cpus_ != 0; }
  bool is_closed() const { return is_enabled() && calm_ticks_ >= ticks_to_close; }
  /// Whoever is refused can count on a running task, which will end or be found slow.
  bool admits_another(std::size_t working) const { return !is_closed() || running_ == 0 || working < cpus_; }

  void note_start() { ++running_; }
  void note_end(bool has_blocked) {
    --running_;
    calm_ticks_ = has_blocked ? 0 : calm_ticks_;
  }

  /// `oldest` is the age, in ticks, of the task that has been running longest.
  void tick(std::uint64_t oldest) {
    // While it is open, a brief task may look slow because it waits for a core.
    const std::uint64_t slow = is_closed() ? 2 : ticks_to_close;
    calm_ticks_ = oldest >= slow ? 0 : calm_ticks_ + 1;
  }

private:
  static constexpr std::uint64_t ticks_to_close = 6;

  unsigned cpus_ = 0;
  unsigned running_ = 0;
  std::uint64_t calm_ticks_ = ticks_to_close;
};

} // namespace skc::rt
