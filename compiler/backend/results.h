// How a part of a bracket's body hands its outputs to the bracket.
#pragma once

#include "backend/convention.h"

namespace skc {

/// For the body's last part.
ir::Block giving_to_bracket(const StageView& sender);

/// `sending`, unless the part is the last that is shared, and its item has to wait for the others.
ir::Block unless_waiting(const StageView& sender, const ir::Block& sending);

} // namespace skc
