// The code of `map`, `reduce` and `loop`. See <skc/bracket.h>.
#pragma once

#include "backend/bracket_view.h"
#include "backend/convention.h"

namespace skc {

/// What follows the functions of its body: those that take an item through it. The last is in the role
/// `item`.
std::string bracket_code(const BracketView& view, ir::Unit& unit);

/// What comes before them.
std::string bracket_declarations(const BracketView& view);

/// Defines `skc_brackets_<number>`, unless the kernel has none.
std::string bracket_table(const Program& program, const Kernel& kernel, std::size_t number,
                          const ir::Unit& unit);

} // namespace skc
