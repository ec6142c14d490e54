#pragma once

#include "analysis/clang/parsed_unit.h"

namespace skc::analysis {

/// The files that the unit's assembly names with `.incbin` and `.include`. No C compiler lists them.
std::set<std::string> assembler_files(const ParsedUnit& unit);

} // namespace skc::analysis
