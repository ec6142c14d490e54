#pragma once

#include "engine/outlet.h"
#include "engine/step.h"

namespace skc::rt {

/// Adds reading, and then parsing on up to `width` workers.
void add_input_steps(Steps& steps, Reader& reader, unsigned width);

/// Adds formatting on up to `width` workers and then writing; or delivery, if the outlet has no encoder.
void add_output_steps(Steps& steps, Outlet& outlet, const skc_type& item, unsigned width);

} // namespace skc::rt
