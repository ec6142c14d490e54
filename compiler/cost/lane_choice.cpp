#include "cost/lane_choice.h"

#include "cost/kernel_costs.h"
#include "cost/search.h"
#include "cost/two_way_path.h"

namespace skc {
namespace {

/// A shortest path through the stages of one composition, each of which is scalar (0) or in lanes (1).
void choose_lanes_in(StageRange range, const Model& model, const KernelCosts& scalar,
                     std::vector<bool>& in_lanes) {
  const Workload& workload = model.workload();
  TwoWayPath path({0, 0});
  for (std::size_t stage = range.first; stage <= range.last; ++stage) {
    // A merged stage takes its items straight from the lanes.
    const StageFacts& facts = workload.stages[stage].facts;
    const bool is_merged = std::holds_alternative<Merged>(facts.parallelism) && !facts.merges_in_lanes;
    const double hand_off =
        stage == range.first || is_merged || workload.stages[stage].facts.has_lanes_for_groups
            ? 0
            : scalar.hand_off(stage - 1);
    // A bracket has lanes of its own.
    const double speedup = model.constraints().depth_of(stage) > 0 ? 1 : workload.stages[stage].lane_speedup;
    const double cpu = scalar.computing({stage, stage});
    path.add_stage({hand_off, hand_off}, {cpu, speedup > 1 ? cpu / speedup : unreachable});
  }
  const TwoWayPath::Prices cost = path.cost();
  // A gain below the cost of moving the items is not worth the longer build.
  if (scalar.computing(range) - std::min(cost[0], cost[1]) <= scalar.communication(range))
    return;
  path.trace(cost[1] < cost[0], range, in_lanes);
}

} // namespace

std::vector<bool> choose_lanes(const Model& model, const Term& term) {
  std::vector<bool> in_lanes(model.workload().stages.size());
  const KernelCosts scalar(model.workload(), in_lanes, rt::batch_size_for(1));
  const Plan plan = model.lower(term);
  for (const PlanNode* node : plan.nodes())
    if (std::holds_alternative<PlanNode::Process>(node->kind) &&
        plan.kernels_in(node->stages).front().is_farmed())
      choose_lanes_in(node->stages, model, scalar, in_lanes);
  // A process that may not be cut runs in lanes as a whole, or not at all.
  return model.lower(term, {Form::automatic, in_lanes}).by_stage(&Kernel::in_lanes);
}

} // namespace skc
