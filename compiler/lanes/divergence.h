#pragma once

#include "lanes/ir.h"

#include <set>

namespace skc::lanes {

/// Removes what has no effect, then finds which variables vary between lanes, where lanes part company, and
/// which assignments must spare inactive lanes. Throws Obstacle.
void find_divergence(Function& function);

/// The blocks around `statement` at whose ends it may leave some of its lanes waiting.
std::set<Label> divergent_exits(const Statement& statement);

/// Whether it is a loop that may go on for a few lanes only.
inline bool thins_out(const Statement& statement) {
  return statement.op == Op::loop && (statement.diverges || statement.is_partial);
}

/// Whether a loop outside all others thins out, so that its last items may be better run among their like.
bool may_postpone(const Function& function);

/// Whether the statement works on vectors.
bool varies(const Function& function, const Statement& statement);

/// Whether a later item's stray index could crash before an earlier item has had its turn.
bool may_fault(const Function& function);

} // namespace skc::lanes
