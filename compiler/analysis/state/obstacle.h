#pragma once

#include <clang/Basic/SourceLocation.h>
#include <string>

namespace skc::analysis {

/// Ends the search for a stage's merge. `reason` is as in `MergeObstacle`.
struct NoMerge {
  clang::SourceLocation place;
  std::string reason;
};

} // namespace skc::analysis
