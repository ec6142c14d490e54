#include "cost/shipping.h"

#include "cost/search.h"
#include "cost/two_way_path.h"

#include <algorithm>

namespace skc {
namespace {

/// A guess may be far too low, so such a stage travels unless its items take longer than this.
constexpr double longest_guess = 1;

Shipment shipment_of(double frequency, double bytes, std::optional<double> declared, const Cluster& cluster) {
  const double packing = constants::item_packing + bytes * constants::byte_packing;
  return {frequency * declared.value_or(packing), frequency * bytes,
          declared ? 0 : frequency * bytes / cluster.bandwidth};
}

bool is_merged(const StageCost& stage) {
  return std::holds_alternative<Merged>(stage.facts.parallelism);
}

double price_of(const Shipment& shipment, const std::string& obstacle = "") {
  return obstacle.empty() ? std::max(shipment.packing, shipment.wire) : unreachable;
}

} // namespace

Communication message_communication(const StageCost& stage, const Cluster& cluster) {
  return {stage.t_in.value_or(cluster.latency + stage.bytes_in / cluster.bandwidth),
          stage.t_out.value_or(cluster.latency + stage.bytes_out / cluster.bandwidth)};
}

Shipping::Shipping(const Workload& workload, const Cluster& cluster)
    : workload_(workload), cluster_(cluster) {
  const std::vector<double> frequency = workload.frequencies();
  for (std::size_t index = 0; index < workload.stages.size(); ++index) {
    const StageCost& stage = workload.stages[index];
    inward_.push_back(shipment_of(frequency[index], stage.bytes_in, stage.t_in, cluster));
    outward_.push_back(shipment_of(frequency[index + 1], stage.bytes_out, stage.t_out, cluster));
  }
}

bool Shipping::reads_in_place(StageRange stages) const {
  return stages.first == 0 && is_merged(workload_.stages[stages.last]);
}

Shipment Shipping::around(const Kernel& kernel, double copies) const {
  const StageRange stages = kernel.stages;
  if (kernel.shared_state() != SharedState::merged)
    return inward_[stages.first] + outward_[stages.last];
  return (reads_in_place(stages) ? Shipment{} : inward_[stages.first]) +
         back_from_merged(stages.last, copies);
}

/// What its `@end` sends starts on the first rank.
Shipment Shipping::back_from_merged(std::size_t stage, double copies) const {
  const StageCost& merged = workload_.stages[stage];
  const double bytes = merged.state.bytes + (merged.facts.has_key ? constants::key_bytes : 0);
  return shipment_of(copies, bytes, std::nullopt, cluster_) +
         (merged.state.holds_back ? Shipment{} : outward_[stage]);
}

/// A shortest path through the stages, each of which is away (0) or at home (1). It minimises what the first
/// rank and its link spend, since with enough ranks nothing else counts.
void Shipping::keep_cheap_stages(StageRange stages, const KernelCosts& costs,
                                 std::vector<bool>& at_home) const {
  const auto leaving = [&](std::size_t stage) {
    return price_of(inward_[stage], workload_.stages[stage].facts.input_obstacle);
  };
  const auto returning = [&](std::size_t stage) {
    const StageCost& cost = workload_.stages[stage];
    const double copies = costs.sharing(stage, 1, rt::batch_size_for(1), true).copies;
    return price_of(is_merged(cost) ? back_from_merged(stage, copies) : outward_[stage],
                    cost.facts.output_obstacle);
  };
  const auto running = [&](std::size_t stage) {
    return workload_.stages[stage].is_guess ? longest_guess
                                            : costs.computing({stage, stage}) + costs.waiting({stage, stage});
  };
  const auto is_tied = [&](std::size_t stage) {
    return !workload_.stages[stage].facts.tie_of_replicas.empty();
  };

  // Stages that take the reading with them spare the first rank that too, and are sent nothing.
  StageRange front{stages.first, stages.first};
  double spared = costs.input().parallel + running(front.last);
  while (front.last < stages.last && is_stateless(workload_.stages[front.last].facts.parallelism))
    spared += running(++front.last);
  if (reads_in_place(front) && !is_tied(front.last) && returning(front.last) < spared) {
    if (front.last == stages.last)
      return;
    stages.first = front.last + 1;
  }

  TwoWayPath path({unreachable, 0});
  for (std::size_t stage = stages.first; stage <= stages.last; ++stage)
    path.add_stage({leaving(stage), stage == stages.first ? unreachable : returning(stage - 1)},
                   {is_tied(stage) ? unreachable : 0, running(stage)});
  const auto [ending_away, ending_at_home] = path.cost();
  path.trace(ending_at_home <= ending_away + returning(stages.last), stages, at_home);
}

} // namespace skc
