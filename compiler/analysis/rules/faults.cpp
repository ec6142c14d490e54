#include "analysis/rules/faults.h"

#include "analysis/clang/syntax_tree.h"

#include <clang/AST/Attr.h>

namespace skc::analysis {

using llvm::dyn_cast;
using llvm::isa;

bool FaultFinder::may_fault(const clang::Stmt* body) {
  bool faults = false;
  for_each_statement(body,
                     [&](const clang::Stmt* statement) { faults = faults || faults_itself(statement); });
  return faults;
}

bool FaultFinder::call_may_fault(const clang::FunctionDecl& callee) {
  constexpr unsigned deepest = 32;
  if (callee.getName() == "skc_emit" || callee.getName() == "skc_drop" || callee.getName() == "skc_close")
    return false;
  const clang::FunctionDecl* definition = callee.getDefinition();
  if (!definition || !definition->hasBody() || definition->hasAttr<clang::WeakAttr>() || depth_ == deepest)
    return true;
  // A recursive call finds `true` here, and rightly: it can overflow the stack.
  const auto [known, is_new] = functions_.try_emplace(definition, true);
  if (is_new) {
    ++depth_;
    known->second = may_fault(definition->getBody());
    --depth_;
  }
  return known->second;
}

bool FaultFinder::may_allocate(const clang::Stmt* body) {
  bool allocates = false;
  for_each_statement(body, [&](const clang::Stmt* statement) {
    if (const auto* call = dyn_cast<clang::CallExpr>(statement))
      allocates = allocates || call_may_allocate(call->getDirectCallee());
  });
  return allocates;
}

bool FaultFinder::call_may_allocate(const clang::FunctionDecl* callee) {
  constexpr unsigned deepest = 32;
  if (!callee || depth_ == deepest)
    return true;
  // What a later stage takes, it gives back itself.
  if (callee->getBuiltinID() != 0 ||
      llvm::is_contained({"skc_emit", "skc_drop", "skc_fail", "skc_stop"}, callee->getName()))
    return false;
  const clang::FunctionDecl* definition = callee->getDefinition();
  if (!definition || !definition->hasBody())
    return true;
  const auto [known, is_new] = allocators_.try_emplace(definition, true);
  if (is_new) {
    ++depth_;
    known->second = may_allocate(definition->getBody());
    --depth_;
  }
  return known->second;
}

bool FaultFinder::faults_itself(const clang::Stmt* statement) {
  if (const auto* call = dyn_cast<clang::CallExpr>(statement)) {
    const clang::FunctionDecl* callee = call->getDirectCallee();
    return !callee || call_may_fault(*callee);
  }
  if (const auto* binary = dyn_cast<clang::BinaryOperator>(statement)) {
    if (!llvm::is_contained({clang::BO_Div, clang::BO_Rem, clang::BO_DivAssign, clang::BO_RemAssign},
                            binary->getOpcode()))
      return false;
    if (!binary->getLHS()->getType()->isIntegerType() && !binary->getLHS()->getType()->isVectorType())
      return false;
    const std::optional<llvm::APSInt> divisor = binary->getRHS()->getIntegerConstantExpr(context_);
    return !binary->getRHS()->getType()->isFloatingType() &&
           (!divisor || divisor->isZero() || divisor->isAllOnes());
  }
  if (const auto* unary = dyn_cast<clang::UnaryOperator>(statement))
    return unary->getOpcode() == clang::UO_Deref;
  if (const auto* member = dyn_cast<clang::MemberExpr>(statement))
    return member->isArrow();
  if (const auto* group = dyn_cast<clang::DeclStmt>(statement))
    return llvm::any_of(group->decls(), [](const clang::Decl* declaration) {
      const auto* variable = dyn_cast<clang::VarDecl>(declaration);
      return variable && variable->getType()->isArrayType();
    });
  return isa<clang::ArraySubscriptExpr, clang::AsmStmt, clang::AtomicExpr, clang::IndirectGotoStmt>(
      statement);
}

} // namespace skc::analysis
