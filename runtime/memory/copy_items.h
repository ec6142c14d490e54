#pragma once

#include "memory/buffer.h"

#include <skc/types.h>

namespace skc::rt {

/// Appends copies of up to `count` items, arrays included, until `to` has gained about `bytes`. Gives how
/// many.
std::size_t copy_items(Buffer& to, const skc_type& type, const char* items, std::size_t count,
                       std::size_t bytes);

} // namespace skc::rt
