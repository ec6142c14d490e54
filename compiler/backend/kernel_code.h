#pragma once

#include "backend/convention.h"

namespace skc {

/// The C of the kernel's stages, and of `skc_kernel_<number>`, which takes a batch through them.
std::string kernel_code(const Program& program, const Kernel& kernel, std::size_t number, ir::Unit& unit);

} // namespace skc
