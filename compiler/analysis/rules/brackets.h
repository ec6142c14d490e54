#pragma once

#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/reporter.h"
#include "analysis/clang/unit_text.h"

namespace skc::analysis {

/// Checks each bracket's clause and the stages in it, and says where its outputs come from. The bodies and
/// the types must have been checked, with no error.
void check_brackets(const ParsedUnit& unit, Program& program, Reporter& reporter);

} // namespace skc::analysis
