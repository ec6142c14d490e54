#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/parsed_unit.h"

namespace skc::analysis {

/// What Clang took the macros to be on which the program's own `#if`s depend. Nothing if one asks the
/// compiler itself, as `__has_builtin` does.
std::optional<std::vector<AssumedMacro>> assumed_macros(const ParsedUnit& unit);

/// Whether the program has an `#if` of its own. If not, the C compiler sees the same text as Clang did.
bool has_own_conditions(const ParsedUnit& unit);

/// Whether an `#if` of the program asks about a macro of the compiler's own, on which gcc and Clang may
/// differ.
bool depends_on_compiler(const ParsedUnit& unit);

} // namespace skc::analysis
