#pragma once

#include "analysis/checked/program.h"
#include "cost/workload.h"

namespace skc {

/// The workload before any profile: each stage's `cost` clause, else its estimate. `block_size` is that of an
/// input of bytes, unless it is read in lines.
Workload estimate_workload(const Program& program, std::optional<std::size_t> block_size);

/// Puts a cost that the user gives in place of the one that `stage` has.
void declare_cost(const DeclaredCost& declared, StageCost& stage);

} // namespace skc
