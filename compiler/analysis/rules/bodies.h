#pragma once

#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/reporter.h"
#include "analysis/clang/unit_text.h"

namespace skc::analysis {

/// Checks what C alone allows but the language does not, and finds what each definition's sections do.
void check_bodies(const ParsedUnit& unit, Program& program, Reporter& reporter);

} // namespace skc::analysis
