#pragma once

#include "syntax/module.h"
#include "syntax/scanner.h"

namespace skc::syntax {

/// For an editor: the variables of the stage that starts at `begin` in a line with errors, from those of its
/// clauses that are complete. They keep their places.
std::optional<StageDefinition> salvage_stage(const Line& line, std::size_t begin, Diagnostics& diagnostics);

} // namespace skc::syntax
