#pragma once

#include "backend/convention.h"

namespace skc {

/// The stage's functions in the roles `send`, `hold` and `release`, as far as it needs them.
std::vector<ir::Function> sending_functions(const StageView& stage);

} // namespace skc
