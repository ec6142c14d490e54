#pragma once

#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/unit_text.h"

namespace skc::analysis {

/// Adds what this parse shows to be needed. True if the unit must be parsed again.
bool adjust(const ParsedUnit& unit, const Module& module, Adjustments& adjustments);

} // namespace skc::analysis
