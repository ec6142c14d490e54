#pragma once

#include "engine/kernel_step.h"

namespace skc::rt {

/// For a kernel that starts with `window[n]`.
std::unique_ptr<KernelStep> make_group_step(const KernelSetting& setting, const PlacedKernel& placed);

} // namespace skc::rt
