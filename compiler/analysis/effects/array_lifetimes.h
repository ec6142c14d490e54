#pragma once

#include "analysis/effects/memory_model.h"

namespace skc::analysis {

/// Reports memory of ports and bodies that is kept past its life, and sets what `model.stages` say of arrays.
void check_array_lifetimes(MemoryModel& model, Diagnostics& diagnostics);

} // namespace skc::analysis
