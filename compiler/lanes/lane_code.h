#pragma once

#include <string>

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
  /// `int function(const IN* in, OUT* out, unsigned char* sent)` runs one group, of `<function>_group` items:
  /// a power of two, at most 128. It gives 0 if the scalar code must run them, as when one fails. Uses of a
  /// stage with the same arguments share it.
  std::string function = {};
  /// Only then does the function fill `sent`.
  bool drops = false;

  bool usable() const { return !source.empty(); }
};

} // namespace skc
