#include "plan/lower.h"

#include "plan/parts.h"
#include "skeleton/forms.h"
#include "skeleton/tees.h"

#include <ranges>
#include <utility>

namespace skc {
namespace {

/// Keeping track of a stage this short would cost as much as it does.
constexpr double trivial_seconds = 5e-9;
/// Stages this cheap gain less from a kernel of their own than storing their items costs.
constexpr double cheap_seconds = 50e-9;
/// A merged stage that is known to take this long is worth sharing out item by item.
constexpr double dear_seconds = 1e-6;
/// Well below the runtime's limit on threads.
constexpr double most_unasked_threads = 1024;

auto stages_in(StageRange range) {
  return std::views::iota(range.first, range.last + 1);
}

SharedState shared_state_of(const StageFacts& stage) {
  if (stage.has_window && may_replicate(stage.parallelism))
    return SharedState::windowed;
  return match(
      stage.parallelism, [](const Stateless&) { return SharedState::none; },
      [](const Keyed&) { return SharedState::keyed; }, [](const Merged&) { return SharedState::merged; },
      [](const Scan&) { return SharedState::scan; }, [](const Serial&) { return SharedState::none; });
}

bool can_one_copy_travel(std::span<const StageFacts> facts, StageRange stages) {
  return facts[stages.first].input_obstacle.empty() && facts[stages.last].output_obstacle.empty() &&
         std::ranges::all_of(stages_in(stages),
                             [&](std::size_t stage) { return facts[stage].tie_to_first_rank.empty(); });
}

/// The first half of lowering: the farms that can run, and the processes in and between them.
class NetworkShaper {
public:
  NetworkShaper(const Constraints& constraints, bool needs_ranks)
      : constraints_(constraints), needs_ranks_(needs_ranks) {}

  void add(const Term& term, std::vector<PlanNode>& pipeline) {
    const StageRange range = range_of(term);
    match(
        term.skeleton, [&](const Term::Stage&) { add_process(term, pipeline); },
        [&](const Term::Composition&) { add_composition(term, pipeline); },
        [&](const Term::Bracket&) { add_process(term, pipeline); },
        [&](const Term::Tee& tee) {
          for (const Term& part : tee.parts)
            add(part, pipeline);
        },
        [&](const Term::Pipeline& chain) {
          for (const Term& part : chain.parts)
            add(part, pipeline);
        },
        [&](const Term::Farm& written) {
          PlanNode::Farm farm{farms_++, written.width, {}};
          const bool runs = constraints_.may_keep_width(range) ||
                            (constraints_.may_replicate(range) && grant_unasked(written, range));
          add(*written.worker, runs ? farm.worker : pipeline);
          if (runs)
            pipeline.push_back({range, std::move(farm)});
        });
  }

private:
  /// A farm whose author may count on it to do nothing must not ask for more than the run has.
  bool grant_unasked(const Term::Farm& farm, StageRange range) {
    const double threads = farm.width.value_or(0) * static_cast<double>(range.last - range.first + 1);
    if (needs_ranks_ || !outer_farms_of(*farm.worker).empty() ||
        unasked_threads_ + threads > most_unasked_threads)
      return false;
    unasked_threads_ += threads;
    return true;
  }

  /// The parts of a tee are nodes of their own.
  void add_composition(const Term& term, std::vector<PlanNode>& pipeline) {
    bool continues = false;
    for (const Term* unit : units_of(term)) {
      if (unit->is<Term::Tee>())
        add(*unit, pipeline);
      else
        add_process(*unit, pipeline, continues);
      continues = !unit->is<Term::Tee>();
    }
  }

  void add_process(const Term& term, std::vector<PlanNode>& pipeline, bool continues = false) {
    const StageRange range = range_of(term);
    farms_ += farms_of(term).size();
    if (continues || (range.first > 0 && !constraints_.may_cut_after(range.first - 1)))
      pipeline.back().stages.last = range.last;
    else
      pipeline.push_back({range, PlanNode::Process{}});
  }

  const Constraints& constraints_;
  /// Each replica takes a rank.
  bool needs_ranks_;
  std::size_t farms_ = 0;
  double unasked_threads_ = 0;
};

/// The second half: the kernels of each process.
struct KernelCutter {
  const Choices& choices;
  std::span<const StageFacts> facts;
  Plan& plan;
  /// For each stage, whether it is inside a bracket, and whether the next is inside the same.
  std::vector<bool> is_inner = std::vector<bool>(facts.size());
  std::vector<bool> is_joined = std::vector<bool>(facts.size());

  void cut() {
    for (const BracketPlace& place : brackets_of(plan.term))
      for (std::size_t stage = place.stages.first; place.depth == 0 && stage <= place.stages.last; ++stage) {
        is_inner[stage] = true;
        is_joined[stage] = stage != place.stages.last;
      }
    cut(plan.pipeline, std::nullopt);
  }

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

  /// A process that has threads of its own is cut only where state demands it. In a farm that shares the
  /// workers, they carry a batch from one kernel to the next, so it may be cut.
  void cut_process(StageRange range, const std::optional<Replicas>& around) const {
    const bool may_cut = around && !around->written && choices.form != Form::as_written;
    for (std::size_t first = range.first, last = first; last <= range.last; ++last)
      if (last == range.last || (around && must_cut_after({last, range.last}, first)) ||
          (may_cut && !is_joined[last] && is_cut_after({last, range.last}))) {
        plan.kernels.push_back(kernel_for({first, last}, around ? Sharing(*around) : OneCopy{}));
        first = last + 1;
      }
  }

  /// Whether state ends a farmed kernel, which began at `first`, with the first of the `rest` of a process.
  bool must_cut_after(StageRange rest, std::size_t first) const {
    // No later stage may see an item before it is known that no earlier one stops.
    if (facts[rest.first].may_stop && !is_inner[rest.first])
      return true;
    const SharedState own = state_of(rest.first);
    const SharedState next = state_of(rest.first + 1);
    if (own == SharedState::merged || own == SharedState::keyed || next == SharedState::keyed ||
        next == SharedState::scan || own == SharedState::windowed || next == SharedState::windowed)
      return true;
    // A window's groups are larger than what is made of them, so they are not stored if that can be helped.
    if (facts[first].is_item_window && !is_inner[first])
      return next == SharedState::merged;
    // The stages between a scan and a merged stage go with the one that spares storing their results.
    return own == SharedState::scan && state_of(next_with_state(rest)) == SharedState::merged;
  }

  /// Whether it gains by ending there: where the rank or the use of lanes changes, and after a stage that
  /// makes many items for others to share.
  bool is_cut_after(StageRange rest) const {
    const std::size_t stage = rest.first;
    if (at_home(stage) != at_home(stage + 1))
      return true;
    // A cut at a raw pointer would keep both sides on the first rank.
    if (plan.target == Target::mpi && !at_home(stage) && !facts[stage].output_obstacle.empty())
      return false;
    if (plan.target == Target::mpi && !at_home(stage) &&
        (is_tied_by_state(stage) || is_tied_by_state(stage + 1)))
      return true;
    return (in_lanes(stage) != in_lanes(stage + 1) &&
            (in_lanes(stage + 1) || state_of(stage + 1) != SharedState::merged)) ||
           (facts[stage].multiplies && !is_inner[stage] && is_worth_sharing_after(rest));
  }

  /// Of the stages that would follow the first of `rest` in its kernel.
  bool is_worth_sharing_after(StageRange rest) const {
    const std::size_t end = next_with_state(rest);
    if (state_of(end) == SharedState::none)
      return !is_cheap({rest.first + 1, end});
    return !is_cheap({rest.first + 1, end - 1}) ||
           (state_of(end) == SharedState::merged && facts[end].bounded_seconds.value_or(0) >= dear_seconds);
  }

  /// After the first of `rest`; or its last, if there is none.
  std::size_t next_with_state(StageRange rest) const {
    std::size_t stage = rest.first + 1;
    while (stage < rest.last && state_of(stage) == SharedState::none)
      ++stage;
    return stage;
  }

  Kernel kernel_for(StageRange range, const Sharing& sharing) const {
    Kernel kernel{range, sharing};
    if (auto* replicas = std::get_if<Replicas>(&kernel.sharing))
      replicas->state = std::max(state_of(range.first), state_of(range.last));
    kernel.in_lanes = kernel.is_farmed() && in_lanes(range.first) &&
                      !facts[range.first].has_lanes_for_groups && !facts[range.last].is_item_window;
    kernel.starts_with_window = facts[range.first].is_item_window && !is_inner[range.first];
    kernel.is_sequential = choices.form == Form::sequential;
    kernel.tracks_origins = !facts[range.last].is_sink;
    for (const std::size_t index : stages_in(range)) {
      const StageFacts& stage = facts[index];
      kernel.in_lanes &= in_lanes(index) || state_of(index) == SharedState::merged;
      kernel.multiplies |= stage.multiplies && !is_inner[index];
      kernel.may_stop |= stage.may_stop && !is_inner[index];
      kernel.writes_stdout |= stage.is_first_stdout_writer;
      kernel.tracks_origins |= (stage.may_fault && !stage.is_source) || is_inner[index];
      if (stage.may_fault || stage.bounded_seconds.value_or(trivial_seconds) >= trivial_seconds)
        kernel.marked_stages.push_back(index);
    }
    kernel.merges_in_lanes = kernel.in_lanes && facts[range.last].merges_in_lanes;
    // As written, each node has a rank of its own, but for the first: it is the one that reads.
    const bool has_ranks = kernel.is_farmed() || (choices.form == Form::as_written && range.first != 0);
    kernel.may_travel = plan.target == Target::mpi && has_ranks && !at_home(range.first) &&
                        (kernel.is_farmed() ? can_travel(facts, range) : can_one_copy_travel(facts, range));
    return kernel;
  }

  bool at_home(std::size_t stage) const { return !choices.at_home.empty() && choices.at_home[stage]; }
  bool in_lanes(std::size_t stage) const {
    if (facts[stage].is_item_window)
      return stage + 1 < facts.size() && facts[stage + 1].has_lanes_for_groups && in_lanes(stage + 1);
    return !choices.in_lanes.empty() && choices.in_lanes[stage] && !is_inner[stage] &&
           (state_of(stage) == SharedState::none || facts[stage].merges_in_lanes);
  }
  SharedState state_of(std::size_t stage) const {
    return is_inner[stage] ? SharedState::none : shared_state_of(facts[stage]);
  }
  bool is_tied_by_state(std::size_t stage) const {
    return state_of(stage) != SharedState::none && !can_travel(facts, {stage, stage});
  }

  bool is_cheap(StageRange range) const {
    double seconds = 0;
    for (std::size_t stage = range.first; stage <= range.last && seconds < cheap_seconds; ++stage)
      seconds += is_inner[stage] ? cheap_seconds : facts[stage].bounded_seconds.value_or(cheap_seconds);
    return seconds < cheap_seconds;
  }
};

/// Where tees part a serial group, its kernels take turns item by item, and the last does what the group
/// would.
void tie_groups(Plan& plan, const Constraints& constraints) {
  bool writes_stdout = false;
  for (Kernel& kernel : plan.kernels) {
    const std::size_t last = constraints.last_in_group_of(kernel.stages.last);
    writes_stdout |= kernel.writes_stdout;
    kernel.writes_stdout = last == kernel.stages.last && std::exchange(writes_stdout, false);
    if (last == kernel.stages.last)
      continue;
    kernel.tied_until = last;
    kernel.may_travel = false;
  }
}

} // namespace

bool can_travel(std::span<const StageFacts> facts, StageRange stages) {
  return can_one_copy_travel(facts, stages) && std::ranges::all_of(stages_in(stages), [&](std::size_t stage) {
           return facts[stage].tie_of_replicas.empty();
         });
}

Plan lower(Term term, const Choices& choices, Target target, std::span<const StageFacts> facts,
           const Constraints& constraints, const std::vector<bool>& sends_elements) {
  if (constraints.has_tees() && tees_of(term).empty())
    term = with_closed_tees(term, constraints);
  Plan plan{choices.form, target, std::move(term), {}, {}};
  NetworkShaper(constraints, target == Target::mpi && choices.form == Form::as_written)
      .add(plan.term, plan.pipeline);
  KernelCutter{choices, facts, plan}.cut();
  tie_groups(plan, constraints);
  plan_parts(plan, facts, sends_elements);
  return plan;
}

} // namespace skc
