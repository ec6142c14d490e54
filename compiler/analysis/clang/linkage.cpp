#include "analysis/clang/linkage.h"

#include <clang/AST/ASTContext.h>
#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <set>

namespace skc::analysis {
namespace {

bool defines_symbol(const clang::Decl& declaration) {
  if (const auto* function = llvm::dyn_cast<clang::FunctionDecl>(&declaration))
    return function->doesThisDeclarationHaveABody() &&
           (!function->isInlined() || function->isInlineDefinitionExternallyVisible());
  const auto* variable = llvm::dyn_cast<clang::VarDecl>(&declaration);
  return variable && variable->isThisDeclarationADefinition() != clang::VarDecl::DeclarationOnly;
}

template <typename Visit>
void for_each_external(const ParsedUnit& unit, Visit visit) {
  if (!unit.has_tree())
    return;
  for (const clang::Decl* declaration : unit.context().getTranslationUnitDecl()->decls())
    if (const auto* named = llvm::dyn_cast<clang::DeclaratorDecl>(declaration);
        named && named->isExternallyVisible())
      visit(*named);
}

} // namespace

std::vector<std::string> external_definitions(std::span<const std::unique_ptr<ParsedUnit>> units) {
  std::set<std::string> names;
  for_each_external(*units.front(), [&](const clang::NamedDecl& declaration) {
    if (defines_symbol(declaration) && !declaration.getName().starts_with("skc_"))
      names.insert(declaration.getNameAsString());
  });
  for (const auto& unit : units.subspan(1))
    for_each_external(*unit, [&](const clang::NamedDecl& declaration) {
      if (declaration.isReferenced() || defines_symbol(declaration))
        names.erase(declaration.getNameAsString());
    });
  return {names.begin(), names.end()};
}

std::vector<std::string> libc_namesakes(std::vector<std::string> names) {
  // Finds libc's symbols too. It is loaded already, and stays so.
  void* const library = dlopen(LIBM_SO, RTLD_LAZY);
  // Old code declares libc's own variables without `extern`.
  const std::set<std::string_view> shared = {"environ", "optarg", "optind", "opterr", "optopt", "signgam"};
  std::erase_if(names, [&](const std::string& name) {
    return dlsym(library, name.c_str()) == nullptr || shared.contains(name);
  });
  return names;
}

} // namespace skc::analysis
