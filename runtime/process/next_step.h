#pragma once

#include "process/measurements.h"

#include <skc/program.h>

namespace skc::rt {

/// The last line of `--stats`: of the program's remedies, the one that this run would gain most by.
std::string next_step_text(const skc_program& program, const Measurements& measurements);

} // namespace skc::rt
