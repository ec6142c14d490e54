#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/reporter.h"

namespace skc::analysis {

/// Checks the defaults of input ports, and sets `CheckedDefinition::defaulted`. The unit must have no errors.
void check_port_defaults(const ParsedUnit& unit, Program& program, Reporter& reporter);

} // namespace skc::analysis
