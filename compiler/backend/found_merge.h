#pragma once

#include "backend/convention.h"

namespace skc {

/// The function in the role `merge` of a stage whose merge skc found.
ir::Function found_merge_function(const StageView& stage);

/// Whether that function reads the fresh copy.
bool merge_needs_fresh(const StageView& stage);

} // namespace skc
