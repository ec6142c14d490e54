#pragma once

#include "engine/copies.h"
#include "engine/stage_call.h"
#include "memory/arrays_in.h"
#include "memory/unaligned.h"
#include "state/window_shape.h"

namespace skc::rt {

/// What all who run one stage with a window need to know of it. The members that take a call may leave it.
class WindowedStage {
public:
  /// Where its tables hold `keys_only`, they run none of the user's code.
  WindowedStage(const skc_stage& described, std::size_t number, bool keys_only = false);
  WindowedStage(const WindowedStage&) = delete;
  WindowedStage& operator=(const WindowedStage&) = delete;

  /// Before the first item, once the params are set. Throws UsageError.
  void read_shape() { shape = WindowShape::of(clause, tables.label); }
  bool has_key() const { return state_.key_parts != 0; }
  bool shares_slices() const { return (holds_keys_only || clause.shares_slices) && shape.overlaps(); }

  Time time_of(const char* item) const {
    return has_plain_time_ ? load<Time>(item + clause.time.offset) : read_time(clause.time, item);
  }

  /// Calls `visit` with a function like `time_of`, which a loop can afford for each item.
  template <class Visit>
  void with_time_reader(const Visit& visit) const {
    if (has_plain_time_)
      visit([offset = clause.time.offset](const char* item) { return load<Time>(item + offset); });
    else
      visit([this](const char* item) { return read_time(clause.time, item); });
  }

  /// Makes the stage's code find its copies, its window and the memory for its arrays there.
  void lend(StageCall& call, Copies& copies) const {
    const_cast<void**>(call.run.selves)[index - call.kernel->first_stage] = static_cast<skc_copies*>(&copies);
    skc_enter(&call.run, index);
  }
  /// For an item that no window takes, since it is behind the `clock` or overflows: runs `@late`, or fails.
  void turn_away(StageCall& call, const char* item, Time clock) const;

  const std::size_t index;
  const skc_window_clause& clause;
  const skc_type& item_type;
  const bool holds_keys_only;
  /// The stage as its tables are to see it. Its copies have room for what a session adds.
  skc_stage tables;
  WindowShape shape;

private:
  std::string describe_refusal(Time time, Time clock) const;

  skc_state state_;
  const bool has_plain_time_;
};

/// What follows the state in the copy of a session.
struct Session {
  Bounds window;
  std::uint64_t hash;
  /// Its neighbours in the order of their ends.
  char* earlier;
  char* later;
};

inline Session& session_of(const WindowedStage& stage, char* copy) {
  return *reinterpret_cast<Session*>(copy + stage.tables.self_size - sizeof(Session));
}

} // namespace skc::rt
