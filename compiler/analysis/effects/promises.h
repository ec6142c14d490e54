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
  std::string name_to_promise(const ParsedUnit& unit, const clang::VarDecl& variable) const;

private:
  struct Named {
    const ParsedUnit* unit;
    const clang::NamedDecl* declaration;
  };

  /// The name, any function around it, and, unless other files can see it, the file and the offset. So a
  /// header's `static` is one thing, though each unit has its own.
  using Identity = std::tuple<std::string, std::string, std::string, std::size_t>;

  static Identity identity_of(const Named& named);
  void add_names(const ParsedUnit& unit, const clang::DeclContext& scope);
  std::vector<Named> meanings_of(const PragmaWord& name, const ParsedUnit& unit) const;

  /// The functions and the variables that last.
  std::map<std::string, std::vector<Named>> named_;
  std::set<Identity> promised_;
};

} // namespace skc::analysis
