#pragma once

#include "syntax/errors.h"
#include "syntax/module.h"
#include "syntax/token.h"

namespace skc::syntax {

enum class Role { port, argument, kept, param };

/// The variables that a list such as `long a = 0, b; double[] xs` declares. Faulty ones are reported and left
/// out.
std::vector<Variable> parse_declarations(Tokens list, Role role, Errors& errors);

bool is_c_keyword(std::string_view word);

} // namespace skc::syntax
