#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/reporter.h"

namespace skc::analysis {

/// Finds the stages that ask where their item came from, and refuses `skc_input` in all but the leftmost.
void check_input_places(std::span<const std::unique_ptr<ParsedUnit>> units, Program& program,
                        Reporter& reporter);

} // namespace skc::analysis
