#pragma once

#include "driver/launcher/installation.h"
#include "driver/launcher/invocation.h"

namespace skc {

/// Prints the diagnostics and gives the exit status. A successful `run` does not return.
int carry_out(const Invocation& call, const Installation& installation);

} // namespace skc
