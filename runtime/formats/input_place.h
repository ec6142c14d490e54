#pragma once

#include "failure.h"

namespace skc::rt {

/// What an Origin means to a stage.
struct InputPlace {
  const char* path = "";
  /// Both count from 1. A format without lines has 0 for the line.
  std::int64_t line = 0;
  std::int64_t file_number = 0;
  /// The least Origin in that file.
  Origin file_start = 0;
};

class InputPlaces {
public:
  virtual ~InputPlaces() = default;
  /// Safe in any thread.
  virtual InputPlace locate(Origin /*origin*/) const { return {}; }
};

} // namespace skc::rt
