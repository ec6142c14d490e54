#include "driver/plan.h"

#include "driver/plan_workload.h"
#include "plan/lower.h"
#include "process/cpus.h"
#include "rewrite/derivation.h"

#include <algorithm>
#include <stdexcept>

namespace skc {

std::unique_ptr<Model> model_of(Workload workload, const PlanOptions& options) {
  if (options.target == Target::mpi) {
    const Cluster known = workload.cluster.value_or(Cluster{});
    workload.cluster = {options.latency.value_or(known.latency), options.bandwidth.value_or(known.bandwidth),
                        options.pes_per_rank.value_or(known.pes_per_rank)};
  }
  return make_model(options.model, std::move(workload));
}

Resources resources_of(const PlanOptions& options) {
  if (options.pes || options.model == ModelKind::paper)
    return {options.pes};
  return {rt::available_cpus()};
}

Layout plan_layout(const Model& model, const Term& written, const PlanOptions& options) {
  Resources resources = resources_of(options);
  // What is built on one CPU may well run on many.
  if (!options.pes && resources.pes == 1U)
    resources.pes = 2;
  Layout layout = lay_out(model, written, options.form, resources);
  const Constraints& constraints = model.constraints();
  std::optional<Term> reached = replay(written, derive(written, layout.term, constraints), constraints);
  if (!reached)
    throw std::logic_error("the derivation breaks a rule");
  layout.term = std::move(*reached);
  return layout;
}

Plan plan_of(const Program& program, const Layout& layout, Target target) {
  std::vector<StageFacts> facts;
  std::vector<bool> serial;
  for (std::size_t stage = 0; stage < program.stages.size(); ++stage) {
    facts.push_back(facts_of(program, stage));
    serial.push_back(program.stages[stage].is_serial());
  }
  return lower(layout.term, {layout.form, layout.in_lanes, layout.at_home}, target, facts,
               Constraints(serial, program.serial_groups));
}

std::optional<Plan> make_plan(const Program& program, const PlanOptions& options, Diagnostics& diagnostics) {
  std::optional<Workload> workload = workload_of(program, options, diagnostics);
  if (!workload)
    return std::nullopt;
  Layout layout = plan_layout(*model_of(std::move(*workload), options), *program.module.expression, options);
  return plan_of(program, layout, options.target);
}

} // namespace skc
