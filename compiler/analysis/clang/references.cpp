#include "analysis/clang/references.h"

#include "analysis/clang/syntax_tree.h"

#include <clang/AST/DeclCXX.h>
#include <clang/AST/TypeLoc.h>

namespace skc::analysis {
namespace {

using llvm::dyn_cast;

void add_expressions_in(const clang::TypeSourceInfo* type, std::vector<const clang::Stmt*>& found) {
  for (clang::TypeLoc part = type ? type->getTypeLoc() : clang::TypeLoc(); part;
       part = part.getNextTypeLoc()) {
    if (const auto of_expression = part.getAs<clang::TypeOfExprTypeLoc>())
      found.push_back(of_expression.getUnderlyingExpr());
    else if (const auto of_type = part.getAs<clang::TypeOfTypeLoc>())
      add_expressions_in(of_type.getUnmodifiedTInfo(), found);
    else if (const auto array = part.getAs<clang::ArrayTypeLoc>())
      found.push_back(array.getSizeExpr());
  }
}

void add_expressions_in(const clang::Decl* declaration, std::vector<const clang::Stmt*>& found) {
  if (const auto* declarator = dyn_cast<clang::DeclaratorDecl>(declaration))
    add_expressions_in(declarator->getTypeSourceInfo(), found);
  else if (const auto* alias = dyn_cast<clang::TypedefNameDecl>(declaration))
    add_expressions_in(alias->getTypeSourceInfo(), found);
  else if (const auto* assertion = dyn_cast<clang::StaticAssertDecl>(declaration))
    found.push_back(assertion->getAssertExpr());
  else if (const auto* constant = dyn_cast<clang::EnumConstantDecl>(declaration))
    found.push_back(constant->getInitExpr());
  else if (const auto* tag = dyn_cast<clang::TagDecl>(declaration))
    for (const clang::Decl* member : tag->decls())
      add_expressions_in(member, found);
}

} // namespace

std::vector<const clang::DeclRefExpr*> references_in(const clang::Stmt* body) {
  std::vector<const clang::DeclRefExpr*> references;
  for (std::vector<const clang::Stmt*> roots = {body}; !roots.empty();) {
    const clang::Stmt* root = roots.back();
    roots.pop_back();
    for_each_statement(root, [&](const clang::Stmt* statement) {
      if (const auto* reference = dyn_cast<clang::DeclRefExpr>(statement))
        references.push_back(reference);
      else if (const auto* cast = dyn_cast<clang::ExplicitCastExpr>(statement))
        add_expressions_in(cast->getTypeInfoAsWritten(), roots);
      else if (const auto* literal = dyn_cast<clang::CompoundLiteralExpr>(statement))
        add_expressions_in(literal->getTypeSourceInfo(), roots);
      else if (const auto* size = dyn_cast<clang::UnaryExprOrTypeTraitExpr>(statement);
               size && size->isArgumentType())
        add_expressions_in(size->getArgumentTypeInfo(), roots);
      else if (const auto* group = dyn_cast<clang::DeclStmt>(statement))
        for (const clang::Decl* declaration : group->decls())
          add_expressions_in(declaration, roots);
    });
  }
  return references;
}

} // namespace skc::analysis
