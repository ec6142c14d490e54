// What gcc and clang need for every form to compute the same bytes.
#pragma once

#include "analysis/checked/program.h"

#include <string>
#include <vector>

namespace skc {

/// For all of the program's C.
std::vector<std::string> required_c_flags(const Program& program);

/// What no flag can ask for: as the first lines of the generated C file, and as flags for the other C files.
std::string exactness_lines(const Program& program);
std::vector<std::string> exactness_flags(const Program& program);

} // namespace skc
