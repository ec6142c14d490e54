#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace skc::rt {

/// After this many ticks, something has waited for at least one whole tick.
inline constexpr std::uint64_t overdue_ticks = 2;

/// More workers than cores help only while tasks wait. Otherwise they take each other's core and cache, so
/// this holds the extra ones back for as long as tasks keep ending and few of them block. Even then, a task
/// that is overdue lets one more worker in.
class Throttle {
public:
  void enable(unsigned cpus) { cpus_ = cpus; }
  bool is_enabled() const { return cpus_ != 0; }
  bool is_closed() const { return is_enabled() && calm_ticks_ >= ticks_to_close; }
  /// Whoever is refused can count on a running task, which will end or become overdue.
  bool admits_another(std::size_t working) const {
    return !is_closed() || fresh() == 0 || working < cpus_ + (running_ - fresh());
  }
  /// The running tasks that are not overdue.
  unsigned fresh() const { return fresh_[0] + fresh_[1]; }

  void note_start() {
    ++running_;
    ++fresh_[0];
  }

  void note_end(std::uint64_t age_in_ticks, bool has_blocked) {
    --running_;
    if (age_in_ticks < overdue_ticks)
      --fresh_[age_in_ticks];
    ++ended_;
    // Now and then any task blocks, on a page fault or a lock.
    if (has_blocked && ++blocked_ * 8 > ended_)
      calm_ticks_ = 0;
  }

  void tick() {
    fresh_ = {0, fresh_[0]};
    calm_ticks_ = running_ > fresh() && ended_ < 2 * cpus_ ? 0 : calm_ticks_ + 1;
    ended_ /= 2;
    blocked_ /= 2;
  }

private:
  static constexpr std::uint64_t ticks_to_close = 6;

  unsigned cpus_ = 0;
  unsigned running_ = 0;
  /// By their age in ticks.
  std::array<unsigned, overdue_ticks> fresh_{};
  /// Each tick halves these.
  unsigned ended_ = 0;
  unsigned blocked_ = 0;
  std::uint64_t calm_ticks_ = ticks_to_close;
};

} // namespace skc::rt
