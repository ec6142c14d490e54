#include "cost/model.h"

#include "cost/cluster_model.h"
#include "cost/kernel_costs.h"
#include "cost/machine_model.h"
#include "cost/paper_model.h"
#include "cost/search.h"
#include "cost/shipping.h"
#include "skeleton/forms.h"

#include <algorithm>

namespace skc {
namespace {

/// The search adds no replicas in or around a farm of written width. Those that the author wrote may be
/// better.
Layout search_or_keep(const Model& model, const Term& written, const Resources& resources) {
  Layout found = model.search(written, resources);
  const auto has_width = [](const Term* farm) { return farm->width.has_value(); };
  const auto mixes_widths = [&](const Term* farm) {
    const std::vector<const Term*> nest = farms_of(*farm);
    return std::ranges::any_of(nest, has_width) && !std::ranges::all_of(nest, has_width);
  };
  if (!obeys(written, model.constraints()) || std::ranges::none_of(farms_of(written), mixes_widths))
    return found;
  Layout kept{Form::automatic, written, choose_lanes(model.workload(), written)};
  const Prediction ours = model.predict(found, resources);
  const Prediction theirs = model.predict(kept, resources);
  const bool fits = !resources.pes || theirs.pes <= std::max<std::uint64_t>(*resources.pes, ours.pes);
  return fits && !meets(ours.service_time, theirs.service_time) ? kept : found;
}

} // namespace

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

Layout lay_out(const Model& model, const Term& written, Form form, const Resources& resources) {
  const std::vector<bool> no_lanes(model.constraints().stage_count());
  switch (form) {
  case Form::as_written:
    return {form, written, no_lanes};
  case Form::sequential:
    return {form, composition_of(range_of(written)), no_lanes};
  case Form::normal: {
    const Term normal = normal_form(model.constraints());
    return {form, normal, choose_lanes(model.workload(), normal)};
  }
  case Form::automatic:
    break;
  }
  return search_or_keep(model, written, resources);
}

} // namespace skc
