#pragma once

#include "lanes/ir.h"

namespace skc::lanes {

/// Removes each `give_up` that tests bits which nothing can set, as those of a shift's count after `& 31`.
void remove_needless_checks(Function& function);

} // namespace skc::lanes
