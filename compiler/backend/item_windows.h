// The code of `window[n]`. See <skc/groups.h>.
#pragma once

#include "backend/convention.h"

namespace skc {

/// In place of the functions of a stage's sections.
std::vector<ir::Function> item_window_functions(const StageView& window);

/// The loop of a kernel that starts with the window, which the runtime has given the whole batch.
ir::Block group_loop(const StageView& window);

/// The same for a tile that the lanes have claimed, and leave to the scalar code.
ir::Block tile_group_loop(const StageView& window, ir::Expression first, ir::Expression end);

/// Whether the stage is a window that sends this port as a view of its column.
bool is_sent_as_view(const StageView& stage, const PortView& output);

/// Whether the stage follows such a window, and so is known to change no array of its input.
bool takes_views(const StageView& stage);

} // namespace skc
