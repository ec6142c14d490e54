#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/reporter.h"

namespace skc::analysis {

/// Reports where a stage with `@merge` visibly breaks its promise. The first unit is the check unit.
void check_written_merges(std::span<const std::unique_ptr<ParsedUnit>> units, const Program& program,
                          Reporter& reporter);

} // namespace skc::analysis
