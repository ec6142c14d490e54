#pragma once

#include <string>

namespace skc::rt {

/// Why a stream ends early: a failure, or a stage that called `exit`.
struct Stop {
  int status = 1;
  /// Empty after `exit`.
  std::string message;
  /// Which of the program's own exit handlers are to run.
  enum class Handlers { of_exit, of_quick_exit, none } handlers = Handlers::of_exit;
};

} // namespace skc::rt
