#pragma once

#include "cost/workload.h"
#include "driver/plan.h"

namespace skc {

/// Each stage's cost from the profile, else its `cost` clause, else its estimate. Nothing after an error.
std::optional<Workload> workload_of(const Program& program, const PlanOptions& options,
                                    Diagnostics& diagnostics);

/// For `apply_profile`.
std::vector<std::string> fingerprints_of(const Program& program);

/// Puts a cost that the user gives in place of the one that `stage` has.
void declare_cost(const DeclaredCost& declared, StageCost& stage);

} // namespace skc
