#pragma once

#include "analysis/effects/memory_model.h"

namespace skc::analysis {

/// Sets each `StageEffects::state`, once the model's holders are known.
void note_state_access(MemoryModel& model);

} // namespace skc::analysis
