#include "plan/lower.h"

#include <ranges>

namespace skc {
namespace {

/// Keeping track of a stage this short would cost as much as it does.
constexpr double trivial_seconds = 5e-9;
/// Stages this cheap gain less from a kernel of their own than storing their items costs.
constexpr double cheap_seconds = 50e-9;

auto stages_in(StageRange range) {
  return std::views::iota(range.first, range.last + 1);
}

/// The first half of lowering: the farms that can run, and the processes in and between them.
class NetworkShaper {
public:
  explicit NetworkShaper(const Constraints& constraints) : constraints_(constraints) {}

  void add(const Term& term, std::vector<PlanNode>& pipeline) {
    const StageRange range = range_of(term);
    match(
        term.skeleton, [&](const Term::Stage&) { add_process(range, pipeline); },
        [&](const Term::Composition&) { add_process(range, pipeline); },
        [&](const Term::Pipeline& chain) {
          for (const Term& part : chain.parts)
            add(part, pipeline);
        },
        [&](const Term::Farm& written) {
          PlanNode::Farm farm{farms_++, written.width, {}};
          const bool runs = constraints_.may_replicate(range);
          add(*written.worker, runs ? farm.worker : pipeline);
          if (runs)
            pipeline.push_back({range, std::move(farm)});
        });
  }

private:
  void add_process(StageRange range, std::vector<PlanNode>& pipeline) const {
    if (range.first > 0 && !constraints_.may_cut_after(range.first - 1))
      pipeline.back().stages.last = range.last;
    else
      pipeline.push_back({range, PlanNode::Process{}});
  }

  const Constraints& constraints_;
  std::size_t farms_ = 0;
};

/// The second half: the kernels of each process.
struct KernelCutter {
  const Choices& choices;
  std::span<const StageFacts> facts;
  Plan& plan;

  void cut(std::span<const PlanNode> pipeline, const std::optional<Replicas>& around) const {
    for (const PlanNode& node : pipeline)
      match(
          node.kind, [&](const PlanNode::Process&) { cut_process(node.stages, around); },
          [&](const PlanNode::Farm& farm) {
            Replicas inside = around.value_or(Replicas{});
            if (farm.width)
              inside.written = inside.written.value_or(1) * *farm.width;
            else
              ++inside.open_farms;
            cut(farm.worker, inside);
          });
  }

  /// A process that has threads of its own is one kernel. In a farm that shares the workers, they carry a
  /// batch from one kernel to the next, so it may be cut.
  void cut_process(StageRange range, const std::optional<Replicas>& around) const {
    const bool may_cut = around && !around->written && choices.form != Form::as_written;
    for (std::size_t first = range.first, last = first; last <= range.last; ++last)
      if (last == range.last || (may_cut && is_cut_after({last, range.last}))) {
        plan.kernels.push_back(kernel_for({first, last}, around ? Sharing(*around) : OneCopy{}));
        first = last + 1;
      }
  }

  /// Whether a kernel ends with the first of the `rest` of a process: where the rank or the use of lanes
  /// changes, and after a stage that makes many items for others to share.
  bool is_cut_after(StageRange rest) const {
    const std::size_t stage = rest.first;
    if (at_home(stage) != at_home(stage + 1))
      return true;
    // A cut at a raw pointer would keep both sides on the first rank.
    if (plan.target == Target::mpi && !at_home(stage) && !facts[stage].output_obstacle.empty())
      return false;
    return in_lanes(stage) != in_lanes(stage + 1) ||
           (facts[stage].multiplies && !is_cheap({stage + 1, rest.last}));
  }

  Kernel kernel_for(StageRange range, const Sharing& sharing) const {
    Kernel kernel{range, sharing};
    kernel.in_lanes = kernel.is_farmed();
    kernel.tracks_origins = !facts[range.last].is_sink;
    for (const std::size_t index : stages_in(range)) {
      const StageFacts& stage = facts[index];
      kernel.in_lanes &= in_lanes(index);
      kernel.multiplies |= stage.multiplies;
      kernel.writes_stdout |= stage.is_first_stdout_writer;
      kernel.tracks_origins |= stage.may_fault && !stage.is_source;
      if (stage.may_fault || stage.bounded_seconds.value_or(trivial_seconds) >= trivial_seconds)
        kernel.marked_stages.push_back(index);
    }
    // As written, each node has a rank of its own, but for the first: it is the one that reads.
    const bool has_ranks = kernel.is_farmed() || (choices.form == Form::as_written && range.first != 0);
    kernel.may_travel =
        plan.target == Target::mpi && has_ranks && !at_home(range.first) && can_travel(facts, range);
    return kernel;
  }

  bool at_home(std::size_t stage) const { return !choices.at_home.empty() && choices.at_home[stage]; }
  bool in_lanes(std::size_t stage) const { return !choices.in_lanes.empty() && choices.in_lanes[stage]; }

  bool is_cheap(StageRange range) const {
    double seconds = 0;
    for (std::size_t stage = range.first; stage <= range.last && seconds < cheap_seconds; ++stage)
      seconds += facts[stage].bounded_seconds.value_or(cheap_seconds);
    return seconds < cheap_seconds;
  }
};

} // namespace

bool can_travel(std::span<const StageFacts> facts, StageRange stages) {
  return facts[stages.first].input_obstacle.empty() && facts[stages.last].output_obstacle.empty() &&
         std::ranges::all_of(stages_in(stages),
                             [&](std::size_t stage) { return facts[stage].tie_to_first_rank.empty(); });
}

Plan lower(Term term, const Choices& choices, Target target, std::span<const StageFacts> facts,
           const Constraints& constraints) {
  Plan plan{choices.form, target, std::move(term), {}, {}};
  NetworkShaper(constraints).add(plan.term, plan.pipeline);
  KernelCutter{choices, facts, plan}.cut(plan.pipeline, std::nullopt);
  return plan;
}

} // namespace skc
