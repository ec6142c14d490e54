// The code of a stage whose variables the runtime owns, in many copies. See <skc/state.h>.
#pragma once

#include "backend/convention.h"

namespace skc {

/// What follows the stage's bodies: its `skc_state`, and its function in the role `item`.
std::string copies_code(const StageView& stage, ir::Unit& unit);

/// Whether a loop may work on the variables in another place.
bool may_borrow_copy(const StageView& stage);
ir::Block copying_variables(const StageView& stage, const ir::Expression& to, const ir::Expression& from);

/// Gives the whole batch to the kernel's first stage, in the role `take` or `count`.
ir::Block batch_loop(const StageView& stage, Role role);

/// The function by which a merged stage takes a tile of results from the lanes.
ir::Function tile_taker(const StageView& stage);

} // namespace skc
