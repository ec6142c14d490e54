#pragma once

#include "analysis/checked/program.h"

namespace skc::analysis {

/// Checks that neighbours agree, and that the program's own input and output can be read and written.
void check_ports(const Program& program, Diagnostics& diagnostics);

} // namespace skc::analysis
