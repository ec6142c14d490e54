#pragma once

#include "lanes/ir.h"
#include "lanes/packing.h"

namespace skc::lanes {

struct Signature {
  std::string name;
  /// The items' types.
  std::string input;
  std::string output;
};

/// The C that `LaneCode::source` describes, in the words of <skc/lanes.h>. `find_divergence` must have run.
std::string emit(const Function& function, const Packing& packing, const Signature& signature);

} // namespace skc::lanes
