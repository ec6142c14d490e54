#pragma once

#include "backend/stage_view.h"

namespace skc {

/// A C function for each section of the stage: `skc_start_<stage>`, `skc_item_<stage>` and `skc_end_<stage>`.
std::string body_functions(const StageView& stage);

/// Declarations of the stage's arguments as local variables.
std::string argument_declarations(const StageView& stage);

} // namespace skc
