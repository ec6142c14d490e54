#include "analysis/effects/promises.h"

#include "diagnostics/spelling.h"

#include <clang/AST/ASTContext.h>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

/// For the name of each function and lasting variable, whether other files can see it.
using Visibility = std::map<std::string, bool>;

void add_lasting_names(const clang::DeclContext& scope, Visibility& names) {
  for (const clang::Decl* declaration : scope.decls()) {
    const auto* function = llvm::dyn_cast<clang::FunctionDecl>(declaration);
    const auto* variable = llvm::dyn_cast<clang::VarDecl>(declaration);
    if (function || (variable && variable->hasGlobalStorage())) {
      const auto& named = *llvm::cast<clang::NamedDecl>(declaration);
      names[named.getNameAsString()] |= named.hasExternalFormalLinkage();
    }
    if (function && function->doesThisDeclarationHaveABody())
      add_lasting_names(*function, names);
  }
}

} // namespace

Promises::Promises(std::span<const std::unique_ptr<ParsedUnit>> units, Diagnostics& diagnostics) {
  if (llvm::all_of(units, [](const auto& unit) { return unit->own_pragmas.empty(); }))
    return;
  std::map<const ParsedUnit*, Visibility> declared;
  std::vector<std::string> all_names;
  for (const auto& unit : units) {
    add_lasting_names(*unit->context().getTranslationUnitDecl(), declared[unit.get()]);
    llvm::append_range(all_names, llvm::make_first_range(declared[unit.get()]));
  }
  for (const auto& unit : units) {
    const Visibility& own = declared[unit.get()];
    for (const std::vector<PragmaWord>& words : unit->own_pragmas) {
      if (words.size() < 3 || words[1].text != "threadsafe") {
        diagnostics.report(DiagnosticId::bad_pragma, unit->location_of(words.front().location),
                           "this pragma does nothing; skc's only one is '#pragma skc threadsafe NAME...', "
                           "with the names of functions or globals");
        continue;
      }
      for (const PragmaWord& name : llvm::drop_begin(words, 2)) {
        const auto found = own.find(name.text);
        names_.emplace(name.text, found != own.end() && !found->second ? unit.get() : nullptr);
        if (!llvm::is_contained(all_names, name.text))
          diagnostics.report(DiagnosticId::bad_pragma, unit->location_of(name.location),
                             fmt::format("'{}' is no function, global or static of this program{}", name.text,
                                         did_you_mean(name.text, all_names)));
      }
    }
  }
}

bool Promises::cover(const ParsedUnit& unit, const clang::NamedDecl& declaration) const {
  return !names_.empty() && (names_.contains({declaration.getNameAsString(), &unit}) ||
                             names_.contains({declaration.getNameAsString(), nullptr}));
}

} // namespace skc::analysis
