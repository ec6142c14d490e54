#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/reporter.h"

namespace skc::analysis {

/// Checks each window's time, and each use of `skc_window`.
void describe_windows(const ParsedUnit& unit, Program& program, Reporter& reporter);

} // namespace skc::analysis
