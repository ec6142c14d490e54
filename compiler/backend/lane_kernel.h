#pragma once

#include "backend/backend.h"

namespace skc {

/// The C functions of all stages that run in lanes, each once.
std::string lane_functions(const Program& program, const Plan& plan);

/// `skc_kernel_<number>` for a kernel in lanes. It follows the scalar code of the kernel's stages.
std::string lane_kernel(const Program& program, const Kernel& kernel, std::size_t number,
                        std::string_view claim);

/// A C constant: the number of items on whose multiples the kernel is fastest.
std::string grain_of(const Program& program, const Kernel& kernel);

/// Defines the function by which lane kernels learn whether they may run. It goes after all the user's code.
std::string macro_check(const Program& program);

} // namespace skc
