#pragma once

#include <string>

namespace skc {

/// A stage's `@item` rewritten to run several items at once in vector lanes.
struct LaneCode {
  /// C that follows the prelude and defines `skc_lanes_<stage>`. Empty when the stage cannot run in lanes.
  std::string source;
  /// Why not, when `source` is empty.
  std::string obstacle;
  unsigned lanes = 0;
  /// Estimated scalar time over time in lanes.
  double speedup = 1;

  bool usable() const { return !source.empty(); }
};

} // namespace skc
