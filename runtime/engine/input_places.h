#pragma once

#include "formats/format.h"

namespace skc::rt {

/// For `skc_input` in a process that runs stages and has no Reader. Null elsewhere.
inline const InputPlaces* places_without_reader = nullptr;

} // namespace skc::rt
