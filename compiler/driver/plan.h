#pragma once

#include "analysis/checked/program.h"
#include "cost/model.h"
#include "driver/launcher/plan_options.h"
#include "plan/plan.h"

#include <filesystem>
#include <optional>
#include <vector>

namespace skc {

Plan plan_of(const Program& program, const Layout& layout, Target target);

/// Rewrites the program into `options.form`. Gives nothing after an error, such as a damaged profile.
std::optional<Plan> make_plan(const Program& program, const PlanOptions& options, Diagnostics& diagnostics);

/// The model that `options` ask for.
std::unique_ptr<Model> model_of(Workload workload, const PlanOptions& options);

/// `--pes`, or its default.
Resources resources_of(const PlanOptions& options);

/// Chooses the form that `options` ask for, and gives the term that its derivation reaches.
Layout plan_layout(const Model& model, const Term& written, const PlanOptions& options);

} // namespace skc
