#pragma once

#include "engine/windowed_stage.h"
#include "scheduler/step.h"
#include "state/turns.h"

#include <algorithm>

namespace skc::rt {

/// Which arrival moved the clock how far. Only a tee needs to know: see skc_origin_at.
class ClockMoves {
public:
  void clear() { moves_.clear(); }
  void note(Time clock, Origin arrival) {
    if (skc_origin_at(0, arrival) != 0)
      moves_.emplace_back(clock, arrival);
  }
  /// For what happens when the clock reaches `time`.
  Origin origin_at(Time time, Origin own) const {
    const auto move = std::ranges::lower_bound(moves_, time, {}, &std::pair<Time, Origin>::first);
    return move != moves_.end() ? skc_origin_at(own, move->second) : own;
  }

private:
  std::vector<std::pair<Time, Origin>> moves_;
};

/// Goes with items that have been sorted, and tells what their own times no longer do.
struct ClockNote final : Note {
  /// An item that is late, or overflows: its place in the buffer, and the clock when it arrived.
  struct Refusal {
    std::size_t place;
    Time clock;
  };

  std::vector<Refusal> refusals;
  /// After the buffer's last item.
  Time clock = INT64_MIN;
  ClockMoves moves;
};

/// The clock is a running maximum, so all that a task needs of those before it is the greatest of theirs.
class SharedClock {
public:
  /// Gives the clock before the task, and moves it on to `own` at least. Nothing if the run is over.
  std::optional<Time> pass_on(Task& task, Time own) {
    if (!await_turn(turns_, 0, task))
      return std::nullopt;
    const Time before = std::exchange(clock_, std::max(clock_, own));
    turns_.pass(0, task.number + 1);
    return before;
  }
  void abandon() { turns_.abandon(); }

  /// For a resource that every task of a step uses. False if the run is over.
  static bool await_turn(const Turns& turns, std::size_t resource, Task& task) {
    Turns::Delay delay;
    const bool has_come = turns.wait(resource, task.number, delay);
    task.stretch.leave_out(delay.seconds, delay.cpu_seconds, delay.sleeps);
    return has_come;
  }

private:
  Turns turns_{1};
  Time clock_ = INT64_MIN;
};

/// Appends an item to the output of a task that counts its items only when it hands them on.
inline void add_to_output(Buffer& output, const void* item, std::size_t size, Origin origin) {
  std::memcpy(output.items.extend(size), item, size);
  store(output.origins.extend(sizeof origin), origin);
  ++output.count;
}

} // namespace skc::rt
