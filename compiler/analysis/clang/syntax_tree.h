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

} // namespace skc::analysis
