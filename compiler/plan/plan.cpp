#include "plan/plan.h"

#include <cmath>

namespace skc {
namespace {

void collect_nodes(std::span<const PlanNode> pipeline, std::vector<const PlanNode*>& nodes) {
  for (const PlanNode& node : pipeline) {
    nodes.push_back(&node);
    match(
        node.kind, [](const PlanNode::Process&) {},
        [&](const PlanNode::Farm& farm) { collect_nodes(farm.worker, nodes); });
  }
}

} // namespace

SharedState Kernel::shared_state() const {
  return match(
      sharing, [](const OneCopy&) { return SharedState::none; },
      [](const Replicas& replicas) { return replicas.state; });
}

bool Kernel::is_divisible() const {
  const SharedState state = shared_state();
  return is_farmed() && !marked_stages.empty() &&
         (starts_with_window || state == SharedState::none || state == SharedState::merged);
}

double Kernel::copies(double open_width) const {
  return match(
      sharing, [](const OneCopy&) { return 1.0; },
      [&](const Replicas& replicas) {
        return replicas.written.value_or(1) * std::pow(open_width, replicas.open_farms);
      });
}

bool Kernel::has_written_width() const {
  return match(
      sharing, [](const OneCopy&) { return false; },
      [](const Replicas& replicas) { return replicas.written.has_value(); });
}

std::span<const Kernel> Plan::kernels_in(StageRange stages) const {
  const auto first_stage = [](const Kernel& kernel) { return kernel.stages.first; };
  return {std::ranges::lower_bound(kernels, stages.first, {}, first_stage),
          std::ranges::upper_bound(kernels, stages.last, {}, first_stage)};
}

std::vector<bool> Plan::by_stage(bool Kernel::* flag) const {
  std::vector<bool> flags;
  for (const Kernel& kernel : kernels)
    flags.resize(kernel.stages.last + 1, kernel.*flag);
  return flags;
}

std::vector<const PlanNode*> Plan::nodes() const {
  std::vector<const PlanNode*> nodes;
  collect_nodes(pipeline, nodes);
  return nodes;
}

std::vector<const PlanNode::Farm*> Plan::farms() const {
  std::vector<const PlanNode::Farm*> farms;
  for (const PlanNode* node : nodes())
    if (const auto* farm = std::get_if<PlanNode::Farm>(&node->kind))
      farms.push_back(farm);
  return farms;
}

} // namespace skc
