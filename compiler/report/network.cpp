#include "report/network.h"

#include "report/table.h"

#include <fmt/format.h>

#include <algorithm>

namespace skc {
namespace {

constexpr std::size_t most_lines = 7;
constexpr std::size_t longest_line = 28;
constexpr std::uint64_t most_replicas = 3;

struct NetworkBuilder {
  const Report& report;
  const FormReport& form;

  bool is_limit(Bottleneck::Kind kind, StageRange stages) const {
    const Bottleneck& limit = form.prediction.bottleneck;
    return limit.kind == kind && limit.stages.first <= stages.last && stages.first <= limit.stages.last;
  }

  NetworkNode box_for(const Kernel& kernel) const {
    NetworkNode node;
    node.is_bottleneck = is_limit(Bottleneck::Kind::node, kernel.stages);
    for (std::size_t stage = kernel.stages.first; stage <= kernel.stages.last; ++stage) {
      node.is_serial = node.is_serial || report.stages[stage].is_serial();
      node.lines.push_back(shortened(report.stages[stage].cost.name, longest_line) +
                           (kernel.in_lanes ? " [lanes]" : ""));
    }
    if (const std::size_t count = node.lines.size(); count > most_lines) {
      node.lines.resize(most_lines);
      node.lines.back() = fmt::format("and {} more", count - most_lines + 1);
    }
    return node;
  }

  NetworkNode frame_for(const PlanNode::Farm& farm, StageRange stages) const {
    const std::uint64_t width = form.prediction.widths[farm.number];
    NetworkNode node;
    node.kind = NetworkNode::Kind::farm;
    node.lines = {fmt::format("farm of {}", width)};
    node.is_bottleneck = is_limit(Bottleneck::Kind::communication, stages);
    node.parts.push_back(row_for(farm.worker));
    const bool holds_farms =
        std::ranges::count(node.parts.front().parts, NetworkNode::Kind::farm, &NetworkNode::kind) > 0;
    node.shown_replicas = holds_farms ? 1 : static_cast<unsigned>(std::min(width, most_replicas));
    node.hides_replicas = width > node.shown_replicas;
    return node;
  }

  NetworkNode row_for(std::span<const PlanNode> pipeline) const {
    NetworkNode row;
    row.kind = NetworkNode::Kind::pipeline;
    for (const PlanNode& node : pipeline)
      match(
          node.kind,
          [&](const PlanNode::Process&) {
            for (const Kernel& kernel : form.plan.kernels_in(node.stages))
              row.parts.push_back(box_for(kernel));
          },
          [&](const PlanNode::Farm& farm) { row.parts.push_back(frame_for(farm, node.stages)); });
    return row;
  }
};

} // namespace

NetworkNode network_of(const Report& report, const FormReport& form) {
  return NetworkBuilder{report, form}.row_for(form.plan.pipeline);
}

} // namespace skc
