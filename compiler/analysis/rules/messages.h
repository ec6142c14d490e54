#pragma once

#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/reporter.h"
#include "analysis/clang/unit_text.h"

namespace skc::analysis {

/// Passes on Clang's errors and warnings in the language's own terms.
void report_messages(const ParsedUnit& unit, const Module& module, const Adjustments& adjustments,
                     Reporter& reporter);

} // namespace skc::analysis
