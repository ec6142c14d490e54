#pragma once

#include "analysis/clang/parsed_unit.h"

namespace clang {
class NamedDecl;
} // namespace clang

namespace skc::analysis {

/// The functions and variables that `#pragma skc threadsafe` names.
class Promises {
public:
  /// Reports the pragmas that are malformed or name nothing.
  Promises(std::span<const std::unique_ptr<ParsedUnit>> units, Diagnostics& diagnostics);

  bool cover(const ParsedUnit& unit, const clang::NamedDecl& declaration) const;

private:
  /// With the unit whose own `static` it names, or else null.
  std::set<std::pair<std::string, const ParsedUnit*>> names_;
};

} // namespace skc::analysis
