#pragma once

#include "backend/backend.h"

namespace skc {

/// Defines `skc_tees`, after the params' settings. Empty if the program has none.
std::string tee_table(const Program& program);

} // namespace skc
