#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/options.h"

namespace skc {

/// Checks the C and the ports, and finds hidden state and costs. Gives nothing after an error.
std::optional<Program> analyse(Module module, const AnalysisOptions& options, Diagnostics& diagnostics);

} // namespace skc
