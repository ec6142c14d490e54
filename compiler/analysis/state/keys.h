#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/reporter.h"

namespace skc::analysis {

/// Sets each `CheckedDefinition::key`, once the ports' types are known.
void describe_keys(Program& program, Reporter& reporter);

/// Also looks inside anonymous members. Null if there is none.
const Field* find_field(const Program& program, TypeId structure, const std::string& name);

} // namespace skc::analysis
