#pragma once

#include "syntax/errors.h"
#include "syntax/module.h"
#include "syntax/token.h"

namespace skc::syntax {

/// From the parts between the commas of `window(…)`, which stands at `clause`.
std::optional<WindowClause> read_window(std::span<const Tokens> parts, Location clause, Errors& errors);

/// All that can be told of a stage's window and its `@late` without the types.
void check_window(const StageDefinition& stage, Errors& errors);

} // namespace skc::syntax
