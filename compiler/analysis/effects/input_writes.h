#pragma once

#include "analysis/effects/memory_model.h"

namespace skc::analysis {

/// Sets `StageEffects::changes_input_arrays`.
void note_input_writes(MemoryModel& model, const Program& program);

} // namespace skc::analysis
