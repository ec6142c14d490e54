#pragma once

#include "engine/staffing.h"
#include "mpi/seating.h"

namespace skc::rt::mpi {

/// The tuned template over ranks: a pool of `local_workers` on rank 0, and a remote worker for each seat.
std::unique_ptr<Staffing> make_rank_staffing(const Steps& steps, std::size_t first_kernel_step,
                                             const Seating& seating, unsigned local_workers);

} // namespace skc::rt::mpi
