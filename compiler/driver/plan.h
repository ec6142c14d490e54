#pragma once

#include "analysis/checked/program.h"
#include "cost/model.h"
#include "driver/launcher/plan_options.h"
#include "plan/plan.h"

#include <filesystem>
#include <optional>
#include <vector>

namespace skc {

/// Rewrites the program into `options.form`, and lowers it. Gives nothing after an error, such as a damaged
/// profile.
std::optional<Plan> make_plan(const Program& program, const PlanOptions& options, Diagnostics& diagnostics);

/// Each stage's cost from the profile, else its `cost` clause, else its estimate. Nothing after an error.
std::optional<Workload> workload_of(const Program& program, const PlanOptions& options,
                                    Diagnostics& diagnostics);

/// For `apply_profile`.
std::vector<std::string> fingerprints_of(const Program& program);

/// The model that `options` ask for.
std::unique_ptr<Model> model_of(Workload workload, const PlanOptions& options);

/// `--pes`, or its default.
Resources resources_of(const PlanOptions& options);

/// Chooses the form that `options` ask for, and checks that the rules lead to it.
Plan choose_plan(const Model& model, const Term& written, const PlanOptions& options);

} // namespace skc
