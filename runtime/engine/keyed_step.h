#pragma once

#include "engine/kernel_step.h"

namespace skc::rt {

/// For a kernel of one stage with a key, whose copies do not merge.
std::unique_ptr<KernelStep> make_keyed_step(const KernelSetting& setting, const PlacedKernel& placed);

} // namespace skc::rt
