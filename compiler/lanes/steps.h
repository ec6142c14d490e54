#pragma once

#include "lanes/ir.h"

namespace skc::lanes {

/// For a stage that takes indices: marks the reads whose elements lie side by side when the indices of a
/// group do. `find_divergence` must have run.
void find_reads_in_step(Function& function);

} // namespace skc::lanes
