#pragma once

#include "analysis/checked/program.h"
#include "process/options.h"

namespace skc {

/// Refuses `defaults` that the compiled program would refuse.
void check_defaults(const Program& program, Diagnostics& diagnostics);

/// Warns of each param that has the name of a built-in flag.
void warn_of_hidden_flags(const Module& module, Diagnostics& diagnostics);

/// What the compiled program would make of `arguments`. Throws WrongCall.
rt::Options parse_program_arguments(const Program& program, const std::vector<std::string>& arguments);

} // namespace skc
