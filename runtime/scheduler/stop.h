#pragma once

#include "failure.h"

#include <optional>
#include <string>

namespace skc::rt {

/// Why a stream ends early: a failure, or a stage that called `exit` or `skc_stop`.
struct Stop {
  int status = 1;
  /// Empty unless it is a failure.
  std::string message;
  /// Which of the program's own exit handlers are to run.
  enum class Handlers { of_exit, of_quick_exit, none } handlers = Handlers::of_exit;
  /// Of the item in hand. Zero if there was none, or if the input was read to its end all the same.
  Origin origin = 0;
  /// The stage that called `skc_stop`.
  std::optional<std::size_t> stopped_stage = std::nullopt;
};

} // namespace skc::rt
