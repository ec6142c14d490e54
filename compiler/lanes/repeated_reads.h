#pragma once

#include "lanes/ir.h"

namespace skc::lanes {

/// Where an element of a table has been read on every way to a second read of it, that becomes a copy. Lanes
/// change no table, but the C compiler cannot see through their gathers.
void remove_repeated_reads(Function& function);

} // namespace skc::lanes
