#pragma once

#include "engine/network.h"
#include "mpi/link.h"

#include <span>

namespace skc::rt::mpi {

/// The life of every rank but the first: it runs `init`, then what it is sent, until it is dismissed.
[[noreturn]] void serve(Link& link, const skc_program& program, const Network& network,
                        std::span<const char* const> arguments);

} // namespace skc::rt::mpi
