#pragma once

#include <clang/AST/ASTContext.h>
#include <clang/AST/Expr.h>
#include <clang/AST/Stmt.h>
#include <vector>

namespace skc::analysis {

/// The element type of an `SKC_ARRAY`, or null for any other type.
inline clang::QualType element_of_sequence(clang::QualType type) {
  const clang::RecordDecl* record = type->getAsRecordDecl();
  if (!record || std::distance(record->field_begin(), record->field_end()) != 3 ||
      std::next(record->field_begin(), 2)->getName() != "skc_seal" || record->getName() == "skc_array")
    return {};
  return record->field_begin()->getType()->getPointeeType();
}

inline bool is_aggregate(clang::QualType type) {
  return type.getAtomicUnqualifiedType()->isRecordType() || type->isArrayType();
}

inline bool is_writable_pointer(clang::QualType type) {
  if (!type->isPointerType() || type->isFunctionPointerType())
    return false;
  // Canonical arrays carry their elements' qualifiers.
  return !type->getPointeeType().getCanonicalType().isConstQualified();
}

/// Visits `root` and all below it, parents first. It does not recurse, since a long sum is a deep tree.
template <typename Visit>
void for_each_statement(const clang::Stmt* root, Visit visit) {
  std::vector<const clang::Stmt*> pending = {root};
  while (!pending.empty()) {
    const clang::Stmt* statement = pending.back();
    pending.pop_back();
    if (!statement)
      continue;
    visit(statement);
    const std::size_t first_child = pending.size();
    pending.insert(pending.end(), statement->child_begin(), statement->child_end());
    std::reverse(pending.begin() + static_cast<std::ptrdiff_t>(first_child), pending.end());
  }
}

/// The ports, `state` and `local` variables that a section's function declares before the user's text.
inline std::vector<const clang::VarDecl*> frame_of(const clang::FunctionDecl& section) {
  std::vector<const clang::VarDecl*> variables;
  for (const clang::Stmt* statement : section.getBody()->children())
    if (const auto* declaration = llvm::dyn_cast<clang::DeclStmt>(statement))
      for (const clang::Decl* declared : declaration->decls())
        if (const auto* variable = llvm::dyn_cast<clang::VarDecl>(declared))
          variables.push_back(variable);
  return variables;
}

/// The user's part of a section's function. Null for `setup`.
inline const clang::CompoundStmt* body_of(const clang::FunctionDecl& section) {
  return llvm::dyn_cast_or_null<clang::CompoundStmt>(
      llvm::cast<clang::CompoundStmt>(section.getBody())->body_back());
}

/// Null unless the expression is just a variable's name.
inline const clang::VarDecl* variable_named_by(const clang::Expr* expression) {
  const auto* name = expression ? llvm::dyn_cast<clang::DeclRefExpr>(expression->IgnoreParens()) : nullptr;
  return name ? llvm::dyn_cast<clang::VarDecl>(name->getDecl()) : nullptr;
}

/// What an assignment, `++` or `--` changes. Null for any other statement.
inline const clang::Expr* written_place(const clang::Stmt* statement) {
  if (const auto* unary = llvm::dyn_cast<clang::UnaryOperator>(statement))
    return unary->isIncrementDecrementOp() ? unary->getSubExpr() : nullptr;
  const auto* binary = llvm::dyn_cast<clang::BinaryOperator>(statement);
  return binary && binary->isAssignmentOp() ? binary->getLHS() : nullptr;
}

inline llvm::StringRef callee_name(const clang::CallExpr& call) {
  return call.getDirectCallee() ? call.getDirectCallee()->getName() : "";
}

/// `skc_push` and its kin.
inline bool is_array_operation(const clang::CallExpr& call) {
  return callee_name(call).starts_with("skc_check_");
}

/// The `&array` of an array operation.
inline const clang::UnaryOperator* address_operated_on(const clang::CallExpr& operation) {
  const auto* pair = llvm::cast<clang::BinaryOperator>(operation.getArg(0)->IgnoreParenImpCasts());
  return llvm::cast<clang::UnaryOperator>(pair->getRHS());
}

/// Null if the array is only a part of a variable.
inline const clang::VarDecl* array_operated_on(const clang::CallExpr& operation) {
  return variable_named_by(address_operated_on(operation)->getSubExpr());
}

} // namespace skc::analysis
