// The steps of kernels whose replicas share a stage's state. See skc_sharing.
#pragma once

#include "engine/kernel_step.h"

namespace skc::rt {

/// The kernel's own step, of the kind that it needs.
std::unique_ptr<KernelStep> make_kernel_step(const KernelSetting& setting, const PlacedKernel& placed);

/// What must follow that step, or null.
std::unique_ptr<Step> make_step_after(const KernelStep& step);

} // namespace skc::rt
