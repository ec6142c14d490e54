// What may leave the first rank under `--target mpi`.
#pragma once

#include "analysis/checked/program.h"

namespace skc {

/// Why items of this type mean nothing in another process, as a phrase that names the field. Empty if they
/// can be sent.
std::string obstacle_to_sending(const Program& program, TypeId item);

/// Why the stage itself must run on the first rank, whatever its items are. Empty if it need not.
std::string tie_to_first_rank(const Program& program, std::size_t stage);

bool output_can_travel(const Program& program, std::size_t stage);

/// Whether these stages, as one kernel, can run on any rank.
bool can_travel(const Program& program, StageRange stages);

} // namespace skc
