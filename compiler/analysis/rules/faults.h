#pragma once

#include <map>

namespace clang {
class ASTContext;
class FunctionDecl;
class Stmt;
} // namespace clang

namespace skc::analysis {

/// Tells code that cannot crash or fail, for which a kernel need not note the stage and the item in hand.
class FaultFinder {
public:
  explicit FaultFinder(const clang::ASTContext& context) : context_(context) {}

  bool may_fault(const clang::Stmt* body);
  /// Whether it may grow an array.
  bool may_allocate(const clang::Stmt* body);

private:
  bool faults_itself(const clang::Stmt* statement);
  bool call_may_fault(const clang::FunctionDecl& callee);
  bool call_may_allocate(const clang::FunctionDecl* callee);

  const clang::ASTContext& context_;
  std::map<const clang::FunctionDecl*, bool> functions_;
  std::map<const clang::FunctionDecl*, bool> allocators_;
  unsigned depth_ = 0;
};

} // namespace skc::analysis
