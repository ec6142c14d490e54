#pragma once

#include "backend/stage_view.h"

namespace skc {

/// `skc_send_<stage>`, which passes an item to the kernel's next stage or stores it in the batch. For a stage
/// that emits in `@start`, also `skc_hold_<stage>`, which keeps one, and `skc_release_<stage>`, which sends
/// those kept. The first two take a view of each output that is a `T[]`, and the address of any other.
std::string sending_functions(const StageView& stage);

} // namespace skc
