#include "cost/model.h"

#include "cost/cluster_model.h"
#include "cost/lane_choice.h"
#include "cost/machine_model.h"
#include "cost/paper_model.h"
#include "cost/search.h"
#include "cost/shipping.h"
#include "skeleton/forms.h"
#include "skeleton/normal_form.h"

#include <algorithm>

namespace skc {
namespace {

/// The search adds no replicas in or around a farm of written width. Those that the author wrote may be
/// better.
Plan search_or_keep(const Model& model, const Term& written, const Resources& resources) {
  Plan found = model.search(
      with_fusions(written, model.constraints(), [](const Term&, const Term&) { return true; }), resources);
  const auto has_width = [](const Term* farm) { return farm->as<Term::Farm>()->width.has_value(); };
  const auto mixes_widths = [&](const Term* farm) {
    const std::vector<const Term*> nest = outer_farms_of(*farm);
    return std::ranges::any_of(nest, has_width) && !std::ranges::all_of(nest, has_width);
  };
  if (!obeys(written, model.constraints()) || std::ranges::none_of(outer_farms_of(written), mixes_widths))
    return found;
  Plan kept = lower_with_lanes(model, written, Form::automatic);
  const Prediction ours = model.predict(found, resources);
  const Prediction theirs = model.predict(kept, resources);
  const bool fits = !resources.pes || theirs.pes <= std::max<std::uint64_t>(*resources.pes, ours.pes);
  return fits && !meets(ours.service_time, theirs.service_time) ? kept : found;
}

} // namespace

Model::Model(Workload workload) : workload_(std::move(workload)), constraints_(workload_.constraints()) {
  for (const StageCost& stage : workload_.stages)
    facts_.push_back(stage.facts);
}

Plan Model::lower(Term term, const Choices& choices) const {
  return skc::lower(std::move(term), choices, workload_.cluster ? Target::mpi : Target::threads, facts_,
                    constraints_);
}

std::unique_ptr<Model> make_model(ModelKind kind, Workload workload) {
  if (workload.cluster && kind == ModelKind::machine)
    return std::make_unique<ClusterModel>(workload, *workload.cluster);
  if (workload.cluster)
    for (StageCost& stage : workload.stages) {
      const Communication messages = message_communication(stage, *workload.cluster);
      stage.t_in = messages.in;
      stage.t_out = messages.out;
    }
  if (kind == ModelKind::paper)
    return std::make_unique<PaperModel>(std::move(workload));
  return std::make_unique<MachineModel>(std::move(workload));
}

Plan plan_form(const Model& model, const Term& written, Form form, const Resources& resources) {
  switch (form) {
  case Form::as_written:
    return model.lower(written, {form});
  case Form::sequential:
    return model.lower(sequential_form(written), {form});
  case Form::normal:
    return lower_with_lanes(model, normal_form(written, model.constraints()), form);
  case Form::automatic:
    break;
  }
  return search_or_keep(model, written, resources);
}

} // namespace skc
