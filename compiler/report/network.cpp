#include "report/network.h"

#include "report/brackets.h"
#include "report/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace skc {
namespace {

constexpr std::size_t most_lines = 7;
constexpr std::size_t longest_line = 28;
constexpr std::uint64_t most_replicas = 3;

using Look = NetworkNode::Look;
using Limit = Bottleneck::Kind;

struct NetworkBuilder {
  const Report& report;
  const FormReport& form;

  bool is_limit(Limit kind, StageRange stages) const {
    const Bottleneck& limit = form.prediction.bottleneck;
    return limit.kind == kind && limit.stages.first <= stages.last && stages.first <= limit.stages.last;
  }

  /// Of neighbouring stages of a kernel. With `shares_state`, several workers run those that have state.
  NetworkNode box_for(const Kernel& kernel, StageRange stages, bool shares_state,
                      std::size_t end_of_lanes) const {
    NetworkNode node;
    node.is_bottleneck =
        is_limit(Limit::node, stages) || is_limit(Limit::ending, stages) ||
        ((kernel.shared_state() == SharedState::keyed || kernel.shared_state() == SharedState::windowed) &&
         is_limit(Limit::busy_key, stages));
    for (std::size_t stage = stages.first; stage <= stages.last; ++stage) {
      if (!report.stages[stage].is_stateless())
        node.look = shares_state ? Look::shared : Look::serial;
      node.lines.push_back(
          shortened(report.stages[stage].cost.name, longest_line) +
          (stage < end_of_lanes && !report.stages[stage].cost.facts.is_item_window ? " [lanes]" : ""));
    }
    if (const std::size_t count = node.lines.size(); count > most_lines) {
      node.lines.resize(most_lines);
      node.lines.back() = fmt::format("and {} more", count - most_lines + 1);
    }
    return node;
  }

  /// A box for each run of stages, and a frame for each bracket. `around` is null for a kernel's own parts.
  /// The stages before `end_of_lanes` run in lanes.
  void add_parts(const Kernel& kernel, std::span<const Part> parts, const BracketReport* around,
                 std::size_t end_of_lanes, std::vector<NetworkNode>& row) const {
    const auto is_shared = [&](const Part& part) {
      return around ? around->shared && part.stages.last <= around->shared->last : kernel.is_farmed();
    };
    for (auto first = parts.begin(), end = first; first != parts.end(); first = end) {
      if (const Part::Bracket* bracket = (end++)->bracket()) {
        row.push_back(frame_for(kernel, *bracket, first->stages, around ? around->depth + 1 : 0));
        continue;
      }
      while (end != parts.end() && !end->bracket() && is_shared(*end) == is_shared(*first))
        ++end;
      row.push_back(
          box_for(kernel, {first->stages.first, end[-1].stages.last}, is_shared(*first), end_of_lanes));
    }
  }

  NetworkNode frame_for(const Kernel& kernel, const Part::Bracket& part, StageRange stages,
                        std::size_t depth) const {
    const BracketReport& bracket = *std::ranges::lower_bound(
        form.brackets, std::pair(stages.first, depth), {},
        [](const BracketReport& each) { return std::pair(each.stages.first, each.depth); });
    NetworkNode node;
    node.kind = NetworkNode::Kind::bracket;
    node.is_loop = bracket.kind == BracketKind::loop;
    node.lines = {bracket.head + (bracket.is_guess ? "" : ", " + describe_runs(bracket))};
    NetworkNode& body = node.parts.emplace_back();
    body.kind = NetworkNode::Kind::pipeline;
    add_parts(kernel, part.body, &bracket, stages.first + part.lane_parts, body.parts);
    return node;
  }

  /// The kernel's boxes, between the steps that share its state.
  void add_boxes(const Kernel& kernel, std::vector<NetworkNode>& row) const {
    const auto add_step = [&](const char* label, Look look, bool is_bottleneck = false) {
      NetworkNode& step = row.emplace_back();
      step.lines = {label};
      step.look = look;
      step.is_bottleneck = is_bottleneck;
    };
    const SharedState state = kernel.shared_state();
    const StageCost& last = report.stages[kernel.stages.last].cost;
    const bool merges_slowly = is_limit(Limit::merging, kernel.stages);
    if (state == SharedState::windowed) {
      const bool is_merged = std::holds_alternative<Merged>(last.facts.parallelism);
      add_step("pass the clock", Look::serial_step);
      if (!is_merged)
        add_step("route by window", Look::step, merges_slowly);
      add_parts(kernel, kernel.parts, nullptr, kernel.in_lanes ? kernel.lane_stages().last + 1 : 0, row);
      if (is_merged)
        add_step("merge by window", last.facts.has_key ? Look::step : Look::serial_step, merges_slowly);
      return;
    }
    if (state == SharedState::keyed)
      add_step("route by key", Look::step);
    if (state == SharedState::scan && kernel.starts_with_window) {
      add_step("number in turn", Look::serial_step, merges_slowly);
    } else if (state == SharedState::scan) {
      add_step("count", Look::step);
      add_step("scan in turn", Look::serial_step, merges_slowly);
    }
    add_parts(kernel, kernel.parts, nullptr, kernel.in_lanes ? kernel.lane_stages().last + 1 : 0, row);
    if (state == SharedState::merged && last.facts.has_key)
      add_step("merge by key", Look::step,
               is_limit(Limit::busy_key, kernel.stages) || (merges_slowly && !last.state.sorts));
    else if (state == SharedState::merged)
      add_step("merge in turn", Look::serial_step, merges_slowly);
    if (state != SharedState::none && last.state.sorts)
      add_step("sort keys", Look::step, merges_slowly);
  }

  NetworkNode frame_for(const PlanNode::Farm& farm, StageRange stages) const {
    const std::uint64_t width = form.prediction.widths[farm.number];
    NetworkNode node;
    node.kind = NetworkNode::Kind::farm;
    node.lines = {fmt::format("farm of {}", width)};
    node.is_bottleneck = is_limit(Limit::communication, stages);
    node.parts.push_back(row_for(farm.worker));
    const bool holds_frames = std::ranges::any_of(node.parts.front().parts, [](const NetworkNode& part) {
      return part.kind != NetworkNode::Kind::box;
    });
    node.shown_replicas = holds_frames ? 1 : static_cast<unsigned>(std::min(width, most_replicas));
    node.hides_replicas = width > node.shown_replicas;
    return node;
  }

  /// The parts from `first` on become a tee.
  static void gather_branch(std::vector<NetworkNode>& parts, std::size_t first) {
    NetworkNode tee;
    tee.kind = NetworkNode::Kind::tee;
    tee.lines = {"tee"};
    NetworkNode& branch = tee.parts.emplace_back();
    branch.kind = NetworkNode::Kind::pipeline;
    std::ranges::move(std::span(parts).subspan(first), std::back_inserter(branch.parts));
    branch.parts.back().look = Look::step;
    parts.resize(first);
    parts.push_back(std::move(tee));
  }

  NetworkNode row_for(std::span<const PlanNode> pipeline) const {
    NetworkNode row;
    row.kind = NetworkNode::Kind::pipeline;
    std::map<std::size_t, std::size_t> place_of_stage;
    for (const PlanNode& node : pipeline) {
      place_of_stage[node.stages.first] = row.parts.size();
      match(
          node.kind,
          [&](const PlanNode::Process&) {
            for (const Kernel& kernel : form.plan.kernels_in(node.stages))
              add_boxes(kernel, row.parts);
            if (const auto tee = std::ranges::find(report.tees, node.stages.last, &StageRange::last);
                tee != report.tees.end())
              gather_branch(row.parts, place_of_stage.at(tee->first));
          },
          [&](const PlanNode::Farm& farm) { row.parts.push_back(frame_for(farm, node.stages)); });
    }
    return row;
  }
};

} // namespace

NetworkNode network_of(const Report& report, const FormReport& form) {
  return NetworkBuilder{report, form}.row_for(form.plan.pipeline);
}

} // namespace skc
