#pragma once

#include "syntax/errors.h"
#include "syntax/module.h"
#include "syntax/parsed_line.h"

namespace skc::syntax {

/// Gives nothing after an error.
std::optional<StageDefinition> define_stage(ParsedLine line, Grammar::StageContext& written, Errors& errors);

} // namespace skc::syntax
