#pragma once

#include "syntax/errors.h"
#include "syntax/module.h"
#include "syntax/parsed_line.h"

namespace skc::syntax {

enum class Role { input_port, output_port, argument, kept, param };

/// The variables that a list such as `long a = 0, b; double[] xs` declares. Faulty ones are reported and left
/// out.
std::vector<Variable> read_variables(ParsedLine line, Grammar::VariablesContext& list, Role role,
                                     Errors& errors);

} // namespace skc::syntax
