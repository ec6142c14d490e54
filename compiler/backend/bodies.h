#pragma once

#include "backend/convention.h"

namespace skc {

/// A function for each section of the stage: those in the roles `start`, `item` or `take`, `count`, `merge`
/// and `end`.
std::vector<ir::Function> body_functions(const StageView& stage);

} // namespace skc
