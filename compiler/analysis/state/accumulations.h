#pragma once

#include "analysis/checked/state.h"
#include "analysis/state/footprints.h"

#include <clang/AST/Type.h>

namespace skc::analysis {

/// C that has the shape of an accumulation, whatever it changes.
struct Accumulation {
  Accumulator::Operation operation = Accumulator::Operation::add;
  const clang::Expr* target = nullptr;
  /// What is taken in. None of it is the target's own part in the accumulation.
  std::vector<const clang::Expr*> operands = {};
  /// The assignment or call.
  const clang::Stmt* write = nullptr;
  /// `target` points to the place.
  bool is_by_address = false;
  bool compares_unsigned = false;
  /// If its types make the result depend on the grouping: why, as a clause with `{}` for the variable.
  const char* flaw = nullptr;
  bool is_rounded_sum = false;
};

std::optional<Accumulation> as_accumulation(const clang::Stmt* statement, const clang::ASTContext& context,
                                            Footprints& footprints);

} // namespace skc::analysis
