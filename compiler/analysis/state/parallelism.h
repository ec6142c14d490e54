#pragma once

#include "analysis/checked/program.h"

namespace skc::analysis {

/// Makes each stage with state a scan, merged or keyed, where its key and its merge allow and it pays.
void parallelise_state(Program& program);

} // namespace skc::analysis
