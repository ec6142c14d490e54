#pragma once

#include "backend/kernels.h"

namespace skc {

/// The C++ file: the process network, and what starts it.
GeneratedFile network_file(const Program& program, const Term& term, const Network& network,
                           const BackendOptions& options);

} // namespace skc
