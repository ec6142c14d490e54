#include "analysis/effects/fresh_values.h"

#include "analysis/clang/syntax_tree.h"

#include <clang/AST/Attr.h>
#include <set>

namespace skc::analysis {
namespace {

/// `v` for `v` and for `v.a.b`.
const clang::VarDecl* variable_around(const clang::Expr* place) {
  const auto* member = llvm::dyn_cast<clang::MemberExpr>(place->IgnoreParens());
  return member && !member->isArrow() ? variable_around(member->getBase()) : variable_named_by(place);
}

std::optional<FreshValue> target_of(const clang::Stmt* statement) {
  const auto* assignment = llvm::dyn_cast_or_null<clang::BinaryOperator>(statement);
  if (!assignment || assignment->getOpcode() != clang::BO_Assign || !assignment->getType()->isScalarType())
    return std::nullopt;
  const auto* member = llvm::dyn_cast<clang::MemberExpr>(assignment->getLHS()->IgnoreParens());
  if (!member)
    return FreshValue{variable_named_by(assignment->getLHS()), nullptr};
  const auto* field = llvm::cast<clang::FieldDecl>(member->getMemberDecl());
  if (field->getParent()->isUnion() || field->isBitField())
    return std::nullopt;
  return FreshValue{variable_named_by(member->getBase()), field};
}

} // namespace

void find_fresh_values(const clang::CompoundStmt& block, const clang::FunctionDecl* function,
                       FreshValues& found) {
  std::set<const clang::Decl*> declared;
  if (function)
    declared.insert(function->param_begin(), function->param_end());
  FreshValues candidates;
  for (const clang::Stmt* statement : block.body()) {
    if (const auto* group = llvm::dyn_cast<clang::DeclStmt>(statement))
      declared.insert(group->decl_begin(), group->decl_end());
    if (const auto* loop = llvm::dyn_cast<clang::ForStmt>(statement))
      statement = loop->getInit();
    const std::optional<FreshValue> target = target_of(statement);
    if (target && declared.contains(target->variable) && target->variable->hasLocalStorage() &&
        !target->variable->hasAttr<clang::CleanupAttr>() &&
        !target->variable->getType().isVolatileQualified())
      candidates.emplace(llvm::cast<clang::Expr>(statement), *target);
  }
  if (candidates.empty())
    return;

  bool has_label = false;
  std::set<const clang::VarDecl*> exposed;
  for_each_statement(&block, [&](const clang::Stmt* statement) {
    has_label |= llvm::isa<clang::LabelStmt, clang::SwitchCase>(statement);
    if (const auto* unary = llvm::dyn_cast<clang::UnaryOperator>(statement);
        unary && unary->getOpcode() == clang::UO_AddrOf)
      exposed.insert(variable_around(unary->getSubExpr()));
    if (const auto* cast = llvm::dyn_cast<clang::ImplicitCastExpr>(statement);
        cast && cast->getCastKind() == clang::CK_ArrayToPointerDecay)
      exposed.insert(variable_around(cast->getSubExpr()));
  });
  for (const auto& candidate : candidates)
    if (!has_label && !exposed.contains(candidate.second.variable))
      found.insert(candidate);
}

} // namespace skc::analysis
