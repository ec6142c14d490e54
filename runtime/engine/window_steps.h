#pragma once

#include "engine/kernel_step.h"

namespace skc::rt {

/// For a kernel of one stage with a window, in several replicas. It has steps before it.
std::unique_ptr<KernelStep> make_windowed_step(const KernelSetting& setting, const PlacedKernel& placed);

} // namespace skc::rt
