#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/parsed_unit.h"

namespace clang {
class Stmt;
} // namespace clang

namespace skc::analysis {

/// `body` is the user's part of the section's `function`.
SectionFacts section_facts(const ParsedUnit& unit, const clang::FunctionDecl& function,
                           const clang::Stmt& body, const StageDefinition& definition);

/// Whether the variable's initializer is written as `0` or `{0}`, or the like.
bool is_initialized_to_zero(const clang::VarDecl& variable);

/// Whether any of the unit's code may use a stream without taking its lock.
bool uses_unlocked_stdio(const ParsedUnit& unit);

} // namespace skc::analysis
