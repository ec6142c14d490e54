#pragma once

#include "analysis/state/state_uses.h"

namespace skc::analysis {

/// `FoundMerge::counting_body` for a section's function. `uses.reads` holds only the reads of accumulators.
/// Throws `NoMerge` if an accumulation depends on one of them, or on something that cannot be done twice.
std::vector<Snippet> counting_body(const ParsedUnit& unit, const clang::FunctionDecl& item,
                                   const StageDefinition& definition, const StateUses& uses,
                                   const Callees& callees);

} // namespace skc::analysis
