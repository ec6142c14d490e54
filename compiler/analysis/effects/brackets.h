// What the stages' effects mean for the brackets around them.
#pragma once

#include "analysis/effects/memory_model.h"

namespace skc::analysis {

/// Reports each write that can only go to memory which all indices share.
void check_shared_memory(const MemoryModel& model, const Program& program, Diagnostics& diagnostics);

/// A bracket that holds hidden state is serial as a whole, and joins that stage's group.
void serialise_brackets(Program& program);

} // namespace skc::analysis
