#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/reporter.h"

namespace skc::analysis {

/// Sets each `CheckedDefinition::key`, once the ports' types are known.
void describe_keys(Program& program, Reporter& reporter);

} // namespace skc::analysis
