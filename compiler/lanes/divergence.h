#pragma once

#include "lanes/ir.h"

#include <set>

namespace skc::lanes {

/// Removes what has no effect, then finds which variables vary between lanes, where lanes part company, and
/// which assignments must spare inactive lanes. Throws Obstacle.
void find_divergence(Function& function);

/// The blocks around `statement` at whose ends it may leave some of its lanes waiting.
std::set<Label> divergent_exits(const Statement& statement);

/// Whether the statement works on vectors.
bool varies(const Function& function, const Statement& statement);

} // namespace skc::lanes
