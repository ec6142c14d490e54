#pragma once

#include "analysis/state/callees.h"

namespace clang {
class CallExpr;
class Expr;
} // namespace clang

namespace skc::analysis {

/// What running a piece of C may do, other than read.
struct Footprint {
  std::set<const clang::VarDecl*> writes;
  /// Pointer parameters, for what they point to.
  std::set<const clang::VarDecl*> writes_through;
  /// Through any other pointer.
  bool writes_memory = false;
  bool accumulates = false;
  bool emits = false;
  bool returns = false;
  bool drops = false;
  /// Out of itself, by `break` or `continue`.
  bool breaks = false;
  bool continues = false;
  bool fails = false;
  bool exits = false;
  bool varies = false;

  bool writes_anything() const { return !writes.empty() || !writes_through.empty() || writes_memory; }
  /// Evaluating it twice is as good as once.
  bool is_pure() const {
    return !writes_anything() && !accumulates && !emits && !returns && !drops && !breaks && !continues &&
           !varies;
  }
};

class Footprints {
public:
  explicit Footprints(const Callees& callees) : callees_(callees) {}

  /// Writes that count as `accumulates` instead.
  std::set<const clang::Stmt*> accumulations;
  /// Arrays that share their elements with no other, so that those count as part of the variable.
  std::set<const clang::VarDecl*> unshared_arrays;

  Footprint of(const clang::Stmt* statement);
  /// Without its operands.
  Footprint of_own_step(const clang::Stmt* statement);
  /// Adds a write to what `pointer` points to.
  void add_write_through(const clang::Expr* pointer, Footprint& footprint) const;

private:
  void add_all(const clang::Stmt* statement, Footprint& footprint);
  void add_own_step(const clang::Stmt* statement, Footprint& footprint);
  void add_call(const clang::CallExpr& call, Footprint& footprint);
  void add_write(const clang::Expr* place, Footprint& footprint) const;
  const Footprint& of_function(const clang::FunctionDecl& definition);

  const Callees& callees_;
  std::map<const clang::FunctionDecl*, Footprint> functions_;
};

} // namespace skc::analysis
