#pragma once

#include "backend/backend.h"

namespace skc {

/// Defines `skc_input_defaults` for the ports of the leftmost stage. Empty if they have none.
std::string input_defaults(const Program& program);

} // namespace skc
