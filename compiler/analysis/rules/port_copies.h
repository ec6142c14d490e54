#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/parsed_unit.h"

namespace skc::analysis {

/// The assignments of a section, such as `line = previous`, after which the state that they read is used
/// again, on some path, before the port is sent. A mere view would show that change.
std::vector<CopyingAssignment> copying_assignments(const ParsedUnit& unit, const clang::FunctionDecl& section,
                                                   const StageDefinition& definition);

} // namespace skc::analysis
