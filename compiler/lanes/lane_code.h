#pragma once

#include <string>
#include <vector>

namespace skc {

/// A stage's `@item` rewritten to run several items at once in vector lanes.
struct LaneCode {
  /// C that follows <skc/lanes.h> and the prelude, and defines `function`. Empty when the stage cannot run in
  /// lanes.
  std::string source;
  /// Why not, when `source` is empty.
  std::string obstacle;
  /// Items in a group, on the CPU that the program is built for.
  unsigned lanes = 0;
  /// Estimated scalar time over time in lanes.
  double speedup = 1;
  /// The `run` of an `skc_lane_stage` (see <skc/lane_kernel.h>), whose `group` is `<function>_group`. Uses of
  /// a stage with the same arguments share it.
  std::string function = {};
  /// It reads the columns of the `window[n]` before it, which must then start its kernel.
  bool takes_groups = false;
  /// Its items are offsets from a bracket's index: see `skc_lane_stage`.
  bool takes_indices = false;
  /// Of a merged stage, for each item of which `function` gives a `struct <function>_note`: the C that takes
  /// those from `skc_first` to before `skc_end` into the state, `*skc_self`.
  std::string taking = {};
  bool drops = false;
  bool postpones = false;
  /// It may then run only in the default floating-point mode.
  bool uses_reals = false;
  /// It indexes a pointer by the item. It may then run only where a fault can be caught.
  bool may_fault = false;
  /// The pure functions that have no vector version here, and are called once for each lane.
  std::vector<std::string> calls_by_lane = {};

  bool usable() const { return !source.empty(); }
};

} // namespace skc
