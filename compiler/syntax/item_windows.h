// `window[n]` is a stage whose definition skc makes, with the ports of a neighbour.
#pragma once

#include "syntax/module.h"

namespace skc::syntax {

/// For a window that follows `module.definitions[sender]`. Each adds a definition and sets it in `use`.
void define_window_after(Module& module, std::size_t sender, StageUse& use);
/// For a window that nothing precedes. With no `receiver` either, it takes lines.
void define_window_before(Module& module, std::optional<std::size_t> receiver, StageUse& use);

} // namespace skc::syntax
