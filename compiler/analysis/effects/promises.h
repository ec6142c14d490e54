#pragma once

#include "analysis/clang/parsed_unit.h"

namespace clang {
class NamedDecl;
class VarDecl;
} // namespace clang

namespace skc::analysis {

/// The functions and variables that `#pragma skc threadsafe` names.
class Promises {
public:
  /// Reports the pragmas that are malformed, or name nothing or several things.
  Promises(std::span<const std::unique_ptr<ParsedUnit>> units, Diagnostics& diagnostics);

  bool cover(const ParsedUnit& unit, const clang::NamedDecl& declaration) const;
  /// For a pragma outside all functions: the variable's name, or its function's if that could mean another.
  std::string name_to_promise(const clang::VarDecl& variable) const;

private:
  struct Named {
    const ParsedUnit* unit;
    const clang::NamedDecl* declaration;
  };

  void add_names(const ParsedUnit& unit, const clang::DeclContext& scope);
  std::vector<Named> meanings_of(const PragmaWord& name, const ParsedUnit& unit) const;

  /// The functions and the variables that last.
  std::map<std::string, std::vector<Named>> named_;
  /// Of those outside functions, with the unit whose own `static` it is, or else null.
  std::set<std::pair<std::string, const ParsedUnit*>> names_;
  /// By their place, since each unit that includes a header has its own.
  std::set<std::pair<std::string, std::size_t>> inner_statics_;
};

} // namespace skc::analysis
