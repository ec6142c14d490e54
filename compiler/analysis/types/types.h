#pragma once

#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/reporter.h"
#include "analysis/clang/unit_text.h"

namespace clang {
class QualType;
} // namespace clang

namespace skc::analysis {

/// For messages: `unsigned long`, `char[]`.
std::string spell(clang::QualType written, const clang::ASTContext& context);

/// Adds the element types that the unit uses.
void register_arrays(const ParsedUnit& unit, Adjustments& adjustments);

/// Sets the types of the ports, params and nested elements.
void describe_types(const ParsedUnit& unit, Program& program, Adjustments& adjustments, Reporter& reporter);

} // namespace skc::analysis
