#pragma once

#include "driver/toolchain.h"

#include <set>

namespace skc {

/// Every file that a compilation read, once each, the program first. `executable` is null if none was built.
std::vector<Path> files_read(const Invocation& call, const Program& program, const Executable* executable);

/// The files read, and the paths where a new file would be found before one of them.
std::set<Path> paths_to_watch(const Invocation& call, const Program& program, const Executable& executable);

/// Throws WrongCall if writing `output` would destroy one of `inputs`.
void require_not_an_input(const Path& output, const std::vector<Path>& inputs);

} // namespace skc
