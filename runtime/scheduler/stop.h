#pragma once

#include <string>

namespace skc::rt {

/// Why a stream ends early: a failure, or a stage that called `exit`.
struct Stop {
  int status = 1;
  /// Empty after `exit`.
  std::string message;
};

} // namespace skc::rt
