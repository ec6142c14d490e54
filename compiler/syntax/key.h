#pragma once

#include "syntax/errors.h"
#include "syntax/module.h"
#include "syntax/token.h"

namespace skc::syntax {

/// `order.region` as its names. Empty if the tokens are anything else.
std::vector<std::string> read_path(Tokens tokens);

/// The names of the stage's input ports.
std::vector<std::string> input_names(const StageDefinition& stage);

/// `-order.region`. An empty entry is reported at `clause`.
std::optional<KeyEntry> read_key_entry(Tokens tokens, Location clause, Errors& errors);

/// All that can be told of a stage's key without its types.
void check_key(const StageDefinition& stage, Errors& errors);

} // namespace skc::syntax
