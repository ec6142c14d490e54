#include "cost/bracket_model.h"

#include "cost/bracket_costs.h"
#include "cost/search.h"
#include "plan/parts.h"
#include "skeleton/forms.h"
#include "skeleton/normal_form.h"

#include <algorithm>
#include <cmath>

namespace skc {
namespace {

/// For an element. A split stores each one, and loads it again.
constexpr double least_seconds_to_split_for = 20e-9;

/// A farm inside a bracket is shown as wide as the workers that can share its elements.
void widen_inner_farms(const Term& term, std::optional<BracketKind> around, std::span<const ElementRun> runs,
                       double most, std::vector<std::uint64_t>::iterator& width) {
  if (term.is<Term::Farm>()) {
    if (around && around != BracketKind::loop)
      *width = to_count(std::min(runs[range_of(term).first].width, most));
    ++width;
  }
  const auto* bracket = term.as<Term::Bracket>();
  for (const Term& part : term.parts())
    widen_inner_farms(part, bracket != nullptr ? bracket->kind : around, runs, most, width);
}

/// The time that other ranks take off one item's way by running some of its elements.
double saved_by_ranks(const Workload& outer, std::span<const ElementRun> runs, const Cluster& cluster,
                      double pes) {
  const std::vector<double> frequency = outer.frequencies();
  double saved = 0;
  for (std::size_t index = 0; index < runs.size(); ++index) {
    const ElementRun& run = runs[index];
    const StageCost& stage = outer.stages[index];
    if (!run.travels)
      continue;
    const double here = std::min<double>(run.width, cluster.pes_per_rank);
    // The first rank sends the item to each of the others in turn, so more of them may be slower.
    const double each_rank = run.turns * (constants::batch_exchange + stage.bytes_in / cluster.bandwidth);
    const double ranks = std::clamp(std::sqrt(stage.t_seq / here / each_rank), 1.0,
                                    std::max(std::min(run.width, pes) / here, 1.0));
    const double spread = stage.t_seq / (here * ranks) + (ranks - 1) * each_rank +
                          run.turns * 2 * (cluster.latency + constants::poll_delay);
    saved += std::min(frequency[index], 1.0) * std::max(stage.t_seq / here - spread, 0.0);
  }
  return saved;
}

} // namespace

Prediction BracketModel::predict(const Plan& plan, const Resources& resources) const {
  const Workload outer = seen_from_outside(workload(), plan);
  const std::vector<ElementRun> runs = element_runs(workload(), plan);
  const double pes = resources.pes ? *resources.pes : unreachable;
  Prediction prediction = make_stream_model(kind_, outer)->predict(plan, resources);
  if (const std::optional<Cluster>& cluster = outer.cluster; cluster && kind_ == ModelKind::machine) {
    prediction.latency =
        std::max(prediction.latency - saved_by_ranks(outer, runs, *cluster, pes), prediction.work / pes);
    prediction.service_time = std::min(prediction.service_time, prediction.latency);
    prediction.ideal_service_time = std::min(prediction.ideal_service_time, prediction.service_time);
  }
  // Those that share elements count too.
  if (const double busy = std::min(replicas_for(prediction.work, prediction.service_time), pes);
      prediction.service_time > 0 && busy > static_cast<double>(prediction.pes)) {
    prediction.efficiency *= static_cast<double>(prediction.pes) / busy;
    prediction.pes = to_count(busy);
  }
  auto width = prediction.widths.begin();
  widen_inner_farms(plan.term, std::nullopt, runs, pes, width);
  return prediction;
}

Plan BracketModel::search_as_fused(const Term& term, const Resources& resources) const {
  Plan plan = make_stream_model(kind_, seen_from_outside(workload(), lower(term)))->search(term, resources);
  plan_parts(plan, facts(), sends_elements());
  return plan;
}

Plan BracketModel::search(const Term& written, const Resources& resources) const {
  const auto all_units = [&](const Term& body, auto holds) {
    return std::ranges::all_of(units_of(body), [&](const Term* unit) {
      return holds(unit->is<Term::Stage>() ? &facts()[range_of(*unit).first] : nullptr);
    });
  };
  // Workers share a body only up to its first state, and lanes take all of that or none.
  const auto keeps_sharing = [&](const Term& left, const Term&) {
    return all_units(left,
                     [](const StageFacts* stage) { return !stage || is_stateless(stage->parallelism); });
  };
  const auto keeps_lanes = [&](const Term& left, const Term& right) {
    const auto suits = [](const StageFacts* stage) {
      return stage && (stage->gains_by_lanes || !is_stateless(stage->parallelism));
    };
    return keeps_sharing(left, right) && all_units(left, suits) == all_units(right, suits);
  };
  std::vector<FusionTest> tests{keeps_sharing, keeps_lanes};
  // While lengths are guessed, so is what sharing is worth.
  if (kind_ == ModelKind::paper || std::ranges::none_of(workload().brackets, &BracketCost::is_guess))
    tests.emplace_back([](const Term&, const Term&) { return true; });

  const Term split = with_splits(written, constraints(), [&](std::size_t stage, StageRange rest) {
    const auto costs = std::span(workload().stages).subspan(rest.first, rest.last - rest.first + 1);
    const auto shared =
        std::ranges::subrange(costs.begin(), std::ranges::find_if(costs, [](const StageCost& cost) {
                                return !is_stateless(cost.facts.parallelism);
                              }));
    return facts()[stage].declares_state && std::ranges::any_of(shared, [](const StageCost& cost) {
             return cost.is_guess || cost.t_seq > least_seconds_to_split_for;
           });
  });
  std::vector<Term> tried;
  Plan best;
  double best_time = unreachable;
  for (const FusionTest& test : tests) {
    Term term = with_fusions(split, constraints(), test);
    if (std::ranges::count(tried, term) != 0)
      continue;
    Plan plan = search_as_fused(term, resources);
    const Prediction prediction = predict(plan, resources);
    const double time =
        workload().items ? prediction.completion_time(*workload().items) : prediction.service_time;
    if (tried.empty() || !meets(best_time, time)) {
      best = std::move(plan);
      best_time = time;
    }
    tried.push_back(std::move(term));
  }
  return best;
}

} // namespace skc
