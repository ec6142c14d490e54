#pragma once

#include "skeleton/match.h"

#include <string>

namespace skc {

/// Any replica may take any item.
struct Stateless {};

/// Each key's copy sees its own items in order, and different keys run at once.
struct Keyed {};

/// Any replica may take any item, into a copy of its own. The copies are merged.
struct Merged {
  /// The runs of items that are merged need not be neighbours.
  bool commutes = false;
};

/// Each batch is counted first, and then runs from the merged counts of all before it. `window[n]` is one
/// too: a batch needs only its first item's number, and the last items before it.
struct Scan {};

/// One copy sees the items one at a time, in order.
struct Serial {
  struct IsSource {};
  struct IsSink {};
  struct HasState {};
  struct StopsWithState {};
  struct EmitsAtStart {};
  struct EmitsAtEnd {};
  // These three have a merge that is not used.
  /// It would take a new copy, with new `local` variables, for each batch.
  struct WouldRestartLocals {};
  /// `variable` is the first at which the state is too large, or has no known size.
  struct HasTooMuchState {
    std::string variable;
  };
  /// The runtime could not find the array, to move it with its copy.
  struct HasArrayInUnion {
    std::string variable;
  };
  /// `effect` is what the `hidden_state` warning says that the stage does.
  struct HasHiddenState {
    std::string effect;
  };
  // The rest are for a stage that is serial only because it is in a group. They name other stages.
  struct FollowsStdoutWriter {
    std::string writer;
  };
  struct KeptOnOneThread {
    std::string user;
    std::string resource;
  };
  struct StandsBetweenSharers {
    std::string first;
    std::string last;
    std::string resource;
  };
  struct BetweenTeeAndExit {
    std::string exiting;
  };
  struct InBracketWithHiddenState {
    std::string holder;
  };
  using Reason =
      std::variant<IsSource, IsSink, HasState, StopsWithState, EmitsAtStart, EmitsAtEnd, WouldRestartLocals,
                   HasTooMuchState, HasArrayInUnion, HasHiddenState, FollowsStdoutWriter, KeptOnOneThread,
                   StandsBetweenSharers, InBracketWithHiddenState, BetweenTeeAndExit>;

  Reason reason;
};

/// How a stage may be run in parallel.
using Parallelism = std::variant<Stateless, Keyed, Merged, Scan, Serial>;

inline bool may_replicate(const Parallelism& parallelism) {
  return !std::holds_alternative<Serial>(parallelism);
}

inline bool is_stateless(const Parallelism& parallelism) {
  return std::holds_alternative<Stateless>(parallelism);
}

} // namespace skc
