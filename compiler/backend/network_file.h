#pragma once

#include "backend/backend.h"

namespace skc {

/// The C++ file: the process network, and what starts it.
GeneratedFile network_file(const Program& program, const Plan& plan, const BackendOptions& options);

} // namespace skc
