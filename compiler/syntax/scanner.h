#pragma once

#include "syntax/errors.h"
#include "syntax/token.h"

namespace skc::syntax {

/// A logical line, as grammar/P3LParser.g4 defines it. Each run of embedded C is one token.
struct Line {
  /// Never empty.
  std::vector<Token> tokens;
  /// An error has been reported in it, and its brackets may be unbalanced.
  bool is_broken = false;
};

/// Reports what is left unclosed, and refuses what is plainly past a limit before anything recurses on it.
std::vector<Line> scan(const SourceFile& file, Errors& errors);

} // namespace skc::syntax
