#pragma once

#include "lanes/ir.h"
#include "lanes/layout.h"

namespace skc::lanes {

struct Signature {
  std::string name;
  /// The tags of the items' structs.
  std::string input;
  std::string output;
};

/// The C that `LaneCode::source` describes, in the words of <skc/lanes.h>. `find_divergence` must have run.
std::string emit(const Function& function, const Layout& layout, const Signature& signature);

} // namespace skc::lanes
