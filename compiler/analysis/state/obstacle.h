#pragma once

#include "analysis/checked/state.h"

#include <clang/Basic/SourceLocation.h>
#include <string>

namespace skc::analysis {

/// Ends the search for a stage's merge. The other members are as in `MergeObstacle`.
struct NoMerge {
  clang::SourceLocation place;
  std::string reason;
  MergeObstacle::Rounding rounding = MergeObstacle::Rounding::none;
};

} // namespace skc::analysis
