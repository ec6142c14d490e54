#pragma once

#include "skeleton/match.h"

#include <string>

namespace skc {

/// Any replica may take any item.
struct Stateless {};

/// One copy sees the items one at a time, in order.
struct Serial {
  struct IsSource {};
  struct IsSink {};
  struct HasState {};
  struct EmitsAtStart {};
  struct EmitsAtEnd {};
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
  using Reason = std::variant<IsSource, IsSink, HasState, EmitsAtStart, EmitsAtEnd, HasHiddenState,
                              FollowsStdoutWriter, KeptOnOneThread, StandsBetweenSharers>;

  Reason reason;
};

/// How a stage may be run in parallel.
using Parallelism = std::variant<Stateless, Serial>;

inline bool may_replicate(const Parallelism& parallelism) {
  return match(parallelism, [](const Stateless&) { return true; }, [](const Serial&) { return false; });
}

} // namespace skc
