#include "cost/bracket_costs.h"

#include "cost/kernel_costs.h"
#include "plan/parts.h"

#include <cmath>

namespace skc {
namespace {

std::vector<StageFacts> facts_in(const Workload& workload) {
  std::vector<StageFacts> facts;
  facts.reserve(workload.stages.size());
  for (const StageCost& stage : workload.stages)
    facts.push_back(stage.facts);
  return facts;
}

struct ElementWalk {
  const Workload& workload;
  BracketIndex written{workload};
  std::vector<double> runs = workload.runs_per_item();
  std::vector<StageFacts> facts = facts_in(workload);
  std::vector<ElementRun> result = std::vector<ElementRun>(workload.stages.size());

  /// `around` has the widest share that the work of the outermost shared bracket pays for.
  void visit(const Part& part, std::size_t depth, const ElementRun& around) {
    const Part::Bracket* bracket = part.bracket();
    if (bracket == nullptr) {
      const std::size_t stage = part.stages.first;
      result[stage] = around;
      result[stage].width = std::clamp(runs[stage] / around.turns, 1.0, around.width);
      return;
    }
    const std::span<const Part> shared = shared_parts(*bracket, facts);
    for (std::size_t index = 0; index < bracket->body.size(); ++index) {
      const Part& inner = bracket->body[index];
      ElementRun run = around;
      run.in_lanes = index < bracket->lane_parts;
      if (index >= shared.size() && !around.is_shared)
        run.turns *= std::max(workload.brackets[written.around(inner.stages.first, depth)].runs, 1.0);
      if (index < shared.size() && !around.is_shared)
        run.width = std::max(1.0, seconds_of({part.stages.first, shared.back().stages.last}) / around.turns /
                                      constants::element_share);
      run.is_shared |= index < shared.size();
      run.travels |= index < shared.size() && bracket->elements_travel;
      visit(inner, depth + 1, run);
    }
    result[part.stages.first].loads |=
        workload.brackets[written.around(part.stages.first, depth)].is_over_arrays;
    result[part.stages.last].stores |= bracket->kind == BracketKind::map;
  }

  double seconds_of(StageRange stages) const {
    double seconds = 0;
    for (std::size_t stage = stages.first; stage <= stages.last; ++stage)
      seconds += runs[stage] * workload.stages[stage].t_seq;
    return seconds;
  }
};

/// What a written outermost bracket takes and sends.
struct OuterItems {
  double bytes_in = 0;
  double bytes_out = 0;
  std::optional<double> t_in;
  std::optional<double> t_out;
};

OuterItems outer_items_of(const Workload& workload, const BracketCost& bracket, std::span<const double> runs,
                          std::span<const ElementRun> elements) {
  const auto [first, last] = bracket.stages;
  const StageCost& taker = workload.stages[first];
  const StageCost& sender = workload.stages[last];
  const bool is_loop = bracket.kind == BracketKind::loop;
  const double rounds = is_loop ? std::max(bracket.runs, 1.0) : 1;
  const double taken = elements[first].loads ? runs[first] / rounds : 1;
  const double sent = elements[last].stores && bracket.kind != BracketKind::reduce
                          ? runs[last] * sender.selectivity / rounds
                          : 1;
  const auto times = [](double count, std::optional<double> each) {
    return each ? std::optional(count * *each) : std::nullopt;
  };
  const double bytes_in = bracket.bytes_in.value_or(taken * taker.bytes_in);
  const double shared_bytes = bracket.is_over_arrays || is_loop ? 0 : bytes_in;
  return {bytes_in, bracket.bytes_out.value_or(shared_bytes + sent * sender.bytes_out),
          times(taken, taker.t_in), times(sent, sender.t_out)};
}

StageCost outer_cost_of(const StageCost& own, double runs, const ElementRun& run, bool is_guess) {
  const Communication element{own.t_in.value_or(constants::element_transfer_of(own.bytes_in)),
                              own.t_out.value_or(constants::element_transfer_of(own.bytes_out))};
  const double computing = (own.t_seq - own.t_wait) / (run.in_lanes ? own.lane_speedup : 1) +
                           (run.loads ? element.in : 0) + (run.stores ? own.selectivity * element.out : 0);
  StageCost outer;
  outer.name = own.name;
  outer.facts = own.facts;
  if (!own.facts.keeps_order)
    outer.facts.parallelism = Stateless{};
  outer.facts.has_key = outer.facts.has_window = outer.facts.has_lanes_for_groups = false;
  outer.facts.is_parallel_unasked = outer.facts.multiplies = false;
  outer.t_wait = runs * own.t_wait;
  outer.t_seq = runs * computing + outer.t_wait;
  outer.t_start = own.t_start;
  outer.t_end_once = own.t_end_once;
  outer.source = own.source;
  outer.is_guess = own.is_guess || is_guess;
  outer.element_width = run.width;
  return outer;
}

class RunCounter {
public:
  RunCounter(std::span<const std::optional<ItemCounts>> counts, Workload& workload)
      : counts_(counts), brackets_(workload.brackets), written_(workload) {}

  /// Gives the items that leave these units, if that is known.
  std::optional<double> follow(StageRange range, std::size_t depth, std::optional<double> entering) {
    for (std::size_t stage = range.first; stage <= range.last;) {
      if (const std::optional<std::size_t> index = written_.starting_at(stage, depth)) {
        entering = count(brackets_[*index], entering ? entering : entering_after(stage, range.last, depth));
        stage = brackets_[*index].stages.last + 1;
      } else {
        const std::optional<ItemCounts>& measured = counts_[stage++];
        entering = measured ? std::optional(measured->sent) : std::nullopt;
      }
    }
    return entering;
  }

private:
  /// Few brackets drop items, so the first stage after them tells how many came.
  std::optional<double> entering_after(std::size_t stage, std::size_t last, std::size_t depth) const {
    while (const std::optional<std::size_t> index = written_.starting_at(stage, depth))
      stage = brackets_[*index].stages.last + 1;
    const std::optional<ItemCounts> measured = stage <= last ? counts_[stage] : std::nullopt;
    return measured ? std::optional(measured->taken) : std::nullopt;
  }

  /// With only brackets inside, the counts give no more than the product of their lengths, `innermost`.
  double apportion(BracketCost& bracket, double entering, double innermost) {
    for (std::size_t depth = bracket.depth + 1;
         const auto index = written_.starting_at(bracket.stages.first, depth); ++depth) {
      BracketCost& inner = brackets_[*index];
      if (inner.is_guess)
        bracket.is_apportioned = inner.is_apportioned = true;
      else
        innermost /= std::max(inner.runs, 1.0);
    }
    return bracket.is_apportioned ? std::sqrt(entering * innermost) : innermost;
  }

  std::optional<double> count(BracketCost& bracket, std::optional<double> entering) {
    const auto [first, last] = bracket.stages;
    const std::optional<ItemCounts>& leftmost = counts_[first];
    if (!entering || *entering < 1 || !leftmost)
      return entering;
    std::optional<double> runs = entering_after(first, last, bracket.depth + 1);
    if (!runs)
      runs = bracket.is_guess ? apportion(bracket, *entering, leftmost->taken) : *entering * bracket.runs;
    bracket.runs = *runs / *entering;
    bracket.is_guess = false;
    const std::optional<double> leaving = follow(bracket.stages, bracket.depth + 1, runs);
    if (bracket.kind == BracketKind::loop && leaving)
      bracket.selectivity = std::clamp(1 - (*runs - *leaving) / *entering, 0.0, 1.0);
    return *entering * bracket.selectivity;
  }

  std::span<const std::optional<ItemCounts>> counts_;
  std::vector<BracketCost>& brackets_;
  BracketIndex written_;
};

} // namespace

std::vector<ElementRun> element_runs(const Workload& workload, const Plan& plan) {
  ElementWalk walk{workload};
  for (const Kernel& kernel : plan.kernels)
    for (const Part& part : kernel.parts)
      walk.visit(part, 0, {});
  return std::move(walk.result);
}

Workload seen_from_outside(const Workload& workload, const Plan& plan) {
  const std::vector<double> runs = workload.runs_per_item();
  const std::vector<ElementRun> elements = element_runs(workload, plan);
  Workload outer = workload;
  for (auto bracket = outer.brackets.begin(); bracket != outer.brackets.end();) {
    const auto end = std::find_if(bracket + 1, outer.brackets.end(),
                                  [](const BracketCost& next) { return next.depth == 0; });
    const auto [first, last] = bracket->stages;
    const OuterItems items = outer_items_of(workload, *bracket, runs, elements);
    const bool is_guess = std::ranges::any_of(bracket, end, &BracketCost::is_guess);
    for (std::size_t index = first; index <= last; ++index) {
      StageCost& stage = outer.stages[index];
      stage = outer_cost_of(workload.stages[index], runs[index], elements[index], is_guess);
      stage.bytes_in = items.bytes_in;
      stage.bytes_out = index == last ? items.bytes_out : items.bytes_in;
    }
    outer.stages[first].t_in = items.t_in;
    outer.stages[last].t_out = items.t_out;
    for (; bracket != end; ++bracket) {
      bracket->runs = 1;
      bracket->selectivity = bracket->depth == 0 ? bracket->selectivity : 1;
    }
  }
  return outer;
}

std::vector<bool> elements_worth_sending(const Workload& workload, const Cluster& cluster) {
  const std::vector<double> runs = workload.runs_per_item();
  const BracketIndex written(workload);
  const Constraints constraints = workload.constraints();
  const auto sending = [&](double bytes) {
    return std::max(constants::item_packing + bytes * constants::byte_packing, bytes / cluster.bandwidth);
  };
  std::vector<bool> pays(workload.stages.size());
  for (std::size_t index = 0; index < pays.size(); ++index) {
    const std::size_t depth = constraints.depth_of(index);
    if (depth == 0)
      continue;
    const StageCost& stage = workload.stages[index];
    const BracketCost& inner = workload.brackets[written.around(index, depth - 1)];
    const BracketCost& outermost = workload.brackets[written.around(index, 0)];
    // The shared ports go once, and so does the request for a range.
    const bool shares_ports = !inner.is_over_arrays && inner.stages.first == index;
    const double gain =
        stage.t_seq - sending((shares_ports ? 0 : stage.bytes_in) + stage.selectivity * stage.bytes_out);
    const double rounds = outermost.kind == BracketKind::loop ? outermost.runs : 1;
    const double once =
        2 * (cluster.latency + constants::poll_delay) + sending(outermost.bytes_in.value_or(0));
    // A guess may be far too low.
    pays[index] = stage.is_guess || (gain > 0 && (inner.is_guess || runs[index] * gain > rounds * once));
  }
  return pays;
}

void count_runs(std::span<const std::optional<ItemCounts>> counts, std::optional<double> items,
                Workload& workload) {
  RunCounter(counts, workload).follow({0, counts.size() - 1}, 0, items);
}

} // namespace skc
