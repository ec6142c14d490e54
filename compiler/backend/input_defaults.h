#pragma once

#include "backend/backend.h"

namespace skc {

/// Defines `skc_input_defaults` for the ports of the leftmost stage. Empty if they have none, and are the
/// input's.
std::string input_defaults(const Program& program);

} // namespace skc
