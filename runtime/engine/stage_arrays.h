#pragma once

#include "engine/stage_call.h"

namespace skc::rt {

/// Gives the arrays in `value` that lie in `owner` copies that last as the running stage's do.
void keep_arrays_from(const StageCall& call, const Arena& owner, void* value, const skc_type& type);

} // namespace skc::rt
