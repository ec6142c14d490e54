#pragma once

#include "backend/backend.h"

namespace skc {

/// `<name>.h`: all that a host needs to run the program.
GeneratedFile library_header(const Program& program, const BackendOptions& options);

/// The header's functions, which stand in the C++ file in place of `main`. `shape` and `nodes` spell the
/// network.
std::string library_functions(const Program& program, const BackendOptions& options, std::string_view shape,
                              std::string_view nodes);

/// What a library's C file has in place of an executable's check of the CPU.
std::string library_cpu_needs(const BackendOptions& options);

} // namespace skc
