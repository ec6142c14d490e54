#pragma once

#include <clang/Basic/SourceLocation.h>
#include <string>
#include <vector>

namespace clang {
class Preprocessor;
} // namespace clang

namespace skc::analysis {

struct PragmaWord {
  std::string text;
  clang::SourceLocation location;
};

/// The words of each `#pragma skc` or such `_Pragma`, from `skc` on, without commas.
using OwnPragmas = std::vector<std::vector<PragmaWord>>;

/// `found` must outlive the preprocessor.
void record_own_pragmas(clang::Preprocessor& preprocessor, OwnPragmas& found);

} // namespace skc::analysis
