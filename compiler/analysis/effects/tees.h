#pragma once

#include "analysis/effects/effects.h"

namespace skc::analysis {

/// After `exit(0)` a tee's file gets its name, and must hold no later item. So the first tee's file and the
/// last stage after it that may do so make a serial group, which may overlap the others.
void group_tees_with_exits(const Effects& effects, Program& program);

} // namespace skc::analysis
