#pragma once

#include "syntax/expander.h"

namespace skc::syntax {

/// Follows the items through the module's expression: lists its connections, and gives each bracket and
/// each `window[n]` its ports. After an error the module has no
/// expression.
void connect_stages(Module& module, const Expansion& expansion, Errors& errors);

/// Nothing tells where a stage that the program does not use is meant to stand.
void allow_index_in_unused_stages(Module& module);

} // namespace skc::syntax
