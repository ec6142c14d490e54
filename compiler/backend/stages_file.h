#pragma once

#include "backend/backend.h"

namespace skc {

/// The C file: the user's code, the kernels, and the tables that describe them to the runtime.
GeneratedFile stages_file(const Program& program, const Plan& plan, const BackendOptions& options);

/// Names what the C file exports: `<prefix>_program` and `<prefix>_kernels`.
std::string symbol_prefix(const BackendOptions& options);

} // namespace skc
