#include "analysis/effects/promises.h"

#include "diagnostics/spelling.h"

#include <clang/AST/ASTContext.h>
#include <clang/Basic/SourceManager.h>
#include <fmt/format.h>

#include <filesystem>

namespace skc::analysis {
namespace {

/// Null unless it is a `static` within a function.
const clang::FunctionDecl* function_around(const clang::NamedDecl& declaration) {
  const auto* variable = llvm::dyn_cast<clang::VarDecl>(&declaration);
  return variable && variable->isStaticLocal()
             ? llvm::dyn_cast_or_null<clang::FunctionDecl>(variable->getParentFunctionOrMethod())
             : nullptr;
}

} // namespace

Promises::Promises(std::span<const std::unique_ptr<ParsedUnit>> units, Diagnostics& diagnostics) {
  for (const auto& unit : units)
    add_names(*unit, *unit->context().getTranslationUnitDecl());
  for (const auto& unit : units) {
    const auto refuse = [&](const PragmaWord& word, std::string message) {
      diagnostics.report(DiagnosticId::bad_pragma, unit->location_of(word.location), std::move(message));
    };
    for (const std::vector<PragmaWord>& words : unit->own_pragmas) {
      if (words.size() < 3 || words[1].text != "threadsafe") {
        refuse(words.front(), "this pragma does nothing; skc's only one is '#pragma skc threadsafe NAME...', "
                              "with the names of functions or globals");
        continue;
      }
      for (const PragmaWord& name : llvm::drop_begin(words, 2)) {
        const std::vector<Named> meanings = meanings_of(name, *unit);
        std::set<Identity> meant;
        for (const Named& each : meanings)
          meant.insert(identity_of(each));
        if (!named_.contains(name.text)) {
          const auto known = llvm::make_first_range(named_);
          refuse(name,
                 fmt::format("'{}' is no function, global or static of this program{}", name.text,
                             did_you_mean(name.text, std::vector<std::string>(known.begin(), known.end()))));
        } else if (meant.size() > 1 && function_around(*meanings.front().declaration)) {
          refuse(name, fmt::format("several functions have a static '{}', so this promises nothing; name the "
                                   "function, or put the pragma inside it",
                                   name.text));
        } else {
          promised_.merge(meant);
        }
      }
    }
  }
}

Promises::Identity Promises::identity_of(const Named& named) {
  const clang::NamedDecl& declaration = *named.declaration;
  if (declaration.hasExternalFormalLinkage())
    return {declaration.getNameAsString(), "", "", 0};
  const clang::FunctionDecl* function = function_around(declaration);
  const Location place = named.unit->location_of(declaration.getCanonicalDecl()->getLocation());
  std::error_code ignored;
  return {declaration.getNameAsString(), function ? function->getNameAsString() : "",
          place.file ? std::filesystem::weakly_canonical(place.file->path(), ignored).string() : "",
          place.offset};
}

void Promises::add_names(const ParsedUnit& unit, const clang::DeclContext& scope) {
  for (const clang::Decl* declaration : scope.decls()) {
    const auto* function = llvm::dyn_cast<clang::FunctionDecl>(declaration);
    const auto* variable = llvm::dyn_cast<clang::VarDecl>(declaration);
    if (function || (variable && variable->hasGlobalStorage())) {
      const auto* named = llvm::cast<clang::NamedDecl>(declaration);
      named_[named->getNameAsString()].push_back({&unit, named});
    }
    if (function && function->doesThisDeclarationHaveABody())
      add_names(unit, *function);
  }
}

/// The nearest: a static of the function around the pragma; what its own file has outside functions, and
/// inside; then the same of the other files. A system header, which declares many common words, comes last.
std::vector<Promises::Named> Promises::meanings_of(const PragmaWord& name, const ParsedUnit& unit) const {
  const auto distance = [&](const Named& each) {
    const clang::FunctionDecl* function = function_around(*each.declaration);
    const clang::SourceManager& sources = unit.context().getSourceManager();
    if (function && each.unit == &unit &&
        sources.isPointWithin(name.location, function->getBeginLoc(), function->getEndLoc()))
      return 0;
    if (each.declaration->isImplicit() ||
        each.unit->context().getSourceManager().isInSystemHeader(each.declaration->getLocation()))
      return function ? 6 : 5;
    return (each.unit == &unit ? 1 : 3) + (function ? 1 : 0);
  };
  const auto found = named_.find(name.text);
  if (found == named_.end())
    return {};
  std::vector<Named> nearest = found->second;
  const int least = distance(std::ranges::min(nearest, {}, distance));
  std::erase_if(nearest, [&](const Named& each) { return distance(each) != least; });
  return nearest;
}

bool Promises::cover(const ParsedUnit& unit, const clang::NamedDecl& declaration) const {
  if (promised_.empty())
    return false;
  const auto first = promised_.lower_bound({declaration.getNameAsString(), "", "", 0});
  return first != promised_.end() && std::get<0>(*first) == declaration.getNameAsString() &&
         promised_.contains(identity_of({&unit, &declaration}));
}

std::string Promises::name_to_promise(const ParsedUnit& unit, const clang::VarDecl& variable) const {
  const clang::FunctionDecl* function = function_around(variable);
  const auto found = named_.find(variable.getNameAsString());
  const bool is_ambiguous =
      function && found != named_.end() && llvm::any_of(found->second, [&](const Named& each) {
        return each.declaration != &variable && identity_of(each) != identity_of({&unit, &variable});
      });
  return is_ambiguous ? function->getNameAsString() : variable.getNameAsString();
}

} // namespace skc::analysis
