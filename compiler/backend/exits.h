#pragma once

#include "backend/backend.h"

namespace skc {

/// C that turns `exit`, and the functions of libc that call it, into the end of the stream.
std::string exit_stand_ins(const Program& program, const BackendOptions& options);

} // namespace skc
