#include "cost/model.h"

#include "cost/bracket_costs.h"
#include "cost/bracket_model.h"
#include "cost/cluster_model.h"
#include "cost/lane_choice.h"
#include "cost/machine_model.h"
#include "cost/paper_model.h"
#include "cost/search.h"
#include "cost/shipping.h"
#include "skeleton/forms.h"
#include "skeleton/normal_form.h"
#include "skeleton/tees.h"

#include <algorithm>
#include <ranges>

namespace skc {
namespace {

/// The search adds no replicas in or around a farm of written width. Those that the author wrote may be
/// better.
Plan search_or_keep(const Model& model, const Term& written, const Resources& resources) {
  Plan found = model.search(with_open_tees(written), resources);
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

/// Whether one item may become more than any cost says.
bool hides_items(const Model& model, std::size_t index) {
  const StageCost& stage = model.workload().stages[index];
  return model.constraints().depth_of(index) == 0 && stage.source != CostSource::profile &&
         (stage.facts.multiplies || stage.state.sorts ||
          (!is_stateless(stage.facts.parallelism) && stage.state.holds_back));
}

/// The form with the best service time may be slow to pass its first item.
Plan soonest_done(const Model& model, const Term& written, const Resources& resources, Plan best,
                  double items) {
  // The next run may well be longer than the one that was profiled.
  const double allowance = model.workload().are_items_given ? 1 : 1.05;
  const auto has_width = [](const Term* farm) { return farm->as<Term::Farm>()->width.has_value(); };
  if (std::ranges::any_of(outer_farms_of(best.term), has_width) ||
      std::ranges::any_of(std::views::iota(std::size_t{0}, model.workload().stages.size()),
                          [&](std::size_t stage) { return hides_items(model, stage); }))
    return best;
  const Term one_node = composition_of(units_of(best.term), range_of(best.term));
  Prediction ours = model.predict(best, resources);
  for (const Term& term : {normal_form(written, model.constraints()), Term::farm(one_node), one_node}) {
    // No node holds a tee.
    if (!obeys(term, model.constraints()) || (model.constraints().has_tees() && !term.is<Term::Pipeline>()))
      continue;
    Plan plan = lower_with_lanes(model, term, Form::automatic);
    Prediction theirs = model.predict(plan, resources);
    const bool fits = !resources.pes || theirs.pes <= std::max<std::uint64_t>(*resources.pes, ours.pes);
    if (fits && !meets(ours.completion_time(items), allowance * theirs.completion_time(items))) {
      best = std::move(plan);
      ours = std::move(theirs);
    }
  }
  return best;
}

} // namespace

Model::Model(Workload workload) : workload_(std::move(workload)), constraints_(workload_.constraints()) {
  for (const StageCost& stage : workload_.stages)
    facts_.push_back(stage.facts);
  if (workload_.cluster && !workload_.brackets.empty())
    sends_elements_ = elements_worth_sending(workload_, *workload_.cluster);
}

Plan Model::lower(Term term, const Choices& choices) const {
  return skc::lower(std::move(term), choices, workload_.cluster ? Target::mpi : Target::threads, facts_,
                    constraints_, sends_elements_);
}

void Model::add_fixed_time(Prediction& prediction) const {
  prediction.fixed_time = workload_.fixed_time();
  const auto slowest = std::ranges::max_element(workload_.stages, {}, &StageCost::t_end_once);
  const auto stage = static_cast<std::size_t>(slowest - workload_.stages.begin());
  if (workload_.items && 2 * slowest->t_end_once > prediction.completion_time(*workload_.items))
    prediction.bottleneck = {Bottleneck::Kind::ending, {stage, stage}};
}

std::unique_ptr<Model> make_model(ModelKind kind, Workload workload) {
  return workload.brackets.empty() ? make_stream_model(kind, std::move(workload))
                                   : std::make_unique<BracketModel>(kind, workload);
}

std::unique_ptr<Model> make_stream_model(ModelKind kind, Workload workload) {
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
  Plan found = search_or_keep(model, written, resources);
  const std::optional<double> items = model.workload().items;
  return items ? soonest_done(model, written, resources, std::move(found), *items) : found;
}

} // namespace skc
