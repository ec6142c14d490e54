#pragma once

#include "engine/stage_call.h"

namespace skc::rt {

/// As `skc_take`, for memory on which AddressSanitizer may still have the guards of earlier arrays.
char* take_unguarded(skc_region* region, std::size_t size, std::size_t alignment);

/// Gives the arrays in `value` that lie in `owner` copies that last as the running stage's do.
void keep_arrays_from(const StageCall& call, const Arena& owner, void* value, const skc_type& type);

} // namespace skc::rt
