#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/parsed_unit.h"
#include "lanes/vectorise.h"

namespace skc::analysis {

/// Tells lanes of the state of a stage that does nothing but accumulate in one copy. False for any other
/// stage.
bool describe_accumulations(std::span<const std::unique_ptr<ParsedUnit>> units, const Program& program,
                            std::size_t stage, lanes::CheckedItem& item);

} // namespace skc::analysis
