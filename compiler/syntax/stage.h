#pragma once

#include "syntax/errors.h"
#include "syntax/module.h"
#include "syntax/token.h"

namespace skc::syntax {

struct Clause {
  /// The clause's name, and its opening parenthesis if it has one.
  Token keyword;
  Tokens list;
};

struct Section {
  /// Absent for the code that comes before any marker.
  std::optional<Token> marker;
  Snippet code;
};

/// A stage as the grammar sees it.
struct StageSyntax {
  Token name;
  Tokens arguments;
  std::vector<Clause> clauses;
  std::vector<Section> sections;
  /// Of `endseq`.
  Location end;
};

/// Gives nothing after an error.
std::optional<StageDefinition> define_stage(const StageSyntax& syntax, Errors& errors);

} // namespace skc::syntax
