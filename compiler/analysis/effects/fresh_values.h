#pragma once

#include <clang/AST/Expr.h>
#include <clang/AST/Stmt.h>
#include <map>

namespace skc::analysis {

/// An assignment after which nothing can see the earlier value of a local variable, or of one of its members.
struct FreshValue {
  const clang::VarDecl* variable;
  const clang::FieldDecl* field;
};

using FreshValues = std::map<const clang::Expr*, FreshValue>;

/// Adds those of `block`: each stands directly in the block that declares the variable, so it runs once in
/// the variable's life and before all the text after it; and nothing else holds the variable's address.
/// `function` is null unless `block` is its body.
void find_fresh_values(const clang::CompoundStmt& block, const clang::FunctionDecl* function,
                       FreshValues& found);

} // namespace skc::analysis
