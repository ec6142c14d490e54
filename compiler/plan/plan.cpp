#include "plan/plan.h"

#include <cmath>

namespace skc {
namespace {

void collect_farms(std::span<const PlanNode> pipeline, std::vector<const PlanNode*>& farms) {
  for (const PlanNode& node : pipeline)
    match(
        node.kind, [](const PlanNode::Process&) {},
        [&](const PlanNode::Farm& farm) {
          farms.push_back(&node);
          collect_farms(farm.worker, farms);
        });
}

} // namespace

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

std::vector<bool> Plan::by_stage(bool Kernel::* flag) const {
  std::vector<bool> flags;
  for (const Kernel& kernel : kernels)
    flags.resize(kernel.stages.last + 1, kernel.*flag);
  return flags;
}

std::vector<const PlanNode*> Plan::farms() const {
  std::vector<const PlanNode*> farms;
  collect_farms(pipeline, farms);
  return farms;
}

} // namespace skc
