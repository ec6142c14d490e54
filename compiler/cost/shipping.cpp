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

} // namespace

Communication message_communication(const StageCost& stage, const Cluster& cluster) {
  return {stage.t_in.value_or(cluster.latency + stage.bytes_in / cluster.bandwidth),
          stage.t_out.value_or(cluster.latency + stage.bytes_out / cluster.bandwidth)};
}

Shipping::Shipping(const Workload& workload, const Cluster& cluster) : workload_(workload) {
  const std::vector<double> frequency = workload.frequencies();
  for (std::size_t index = 0; index < workload.stages.size(); ++index) {
    const StageCost& stage = workload.stages[index];
    inward_.push_back(shipment_of(frequency[index], stage.bytes_in, stage.t_in, cluster));
    outward_.push_back(shipment_of(frequency[index + 1], stage.bytes_out, stage.t_out, cluster));
  }
}

/// A shortest path through the stages, each of which is away (0) or at home (1). It minimises what the first
/// rank and its link spend, since with enough ranks nothing else counts.
void Shipping::keep_cheap_stages(StageRange stages, const KernelCosts& costs,
                                 std::vector<bool>& at_home) const {
  const auto price = [](const Shipment& shipment, const std::string& obstacle) {
    return obstacle.empty() ? std::max(shipment.packing, shipment.wire) : unreachable;
  };
  const auto leaving = [&](std::size_t stage) {
    return price(inward_[stage], workload_.stages[stage].facts.input_obstacle);
  };
  const auto returning = [&](std::size_t stage) {
    return price(outward_[stage], workload_.stages[stage].facts.output_obstacle);
  };
  TwoWayPath path({unreachable, 0});
  for (std::size_t stage = stages.first; stage <= stages.last; ++stage) {
    const double running = workload_.stages[stage].is_guess
                               ? longest_guess
                               : costs.computing({stage, stage}) + costs.waiting({stage, stage});
    path.add_stage({leaving(stage), stage == stages.first ? unreachable : returning(stage - 1)},
                   {0, running});
  }
  const auto [ending_away, ending_at_home] = path.cost();
  path.trace(ending_at_home <= ending_away + returning(stages.last), stages, at_home);
  // Only its state comes back from a merged stage, so it goes where the stage that feeds it goes.
  for (std::size_t stage = stages.first + 1; stage <= stages.last; ++stage)
    if (const StageFacts& facts = workload_.stages[stage].facts;
        std::holds_alternative<Merged>(facts.parallelism) && !at_home[stage - 1])
      at_home[stage] = false;
}

} // namespace skc
