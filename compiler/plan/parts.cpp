#include "plan/parts.h"

#include "analysis/checked/program.h"
#include "skeleton/forms.h"

namespace skc {
namespace {

struct PartPlanner {
  Form form;
  std::span<const StageFacts> facts;
  const std::vector<bool>& sends_elements;

  /// `may_travel` is false inside a bracket whose own elements do.
  Part part_for(const Term& unit, std::size_t depth, bool may_travel) const {
    const StageRange range = range_of(unit);
    const auto* written = unit.as<Term::Bracket>();
    if (written == nullptr)
      return {range, Part::Stage{}};
    Part::Bracket bracket{written->kind, bracket_at(facts[range.first].opens, depth),
                          bracket_at(facts[range.last].closes, depth)};
    const std::vector<const Term*> units = units_of(*written->body);
    const auto parallel = std::span(units.begin(), std::ranges::find_if_not(units, [&](const Term* inner) {
                                      const StageRange stages = range_of(*inner);
                                      return inner->is<Term::Bracket>()
                                                 ? !keeps_order(stages)
                                                 : is_stateless(facts[stages.first].parallelism);
                                    }));
    const bool has_elements = written->kind != BracketKind::loop && !keeps_order(range);
    bracket.parallel_parts = parallel.size();
    bracket.shares_elements = has_elements && form != Form::sequential;
    const auto gains_by_lanes = [&](const Term* inner) {
      return inner->is<Term::Stage>() && facts[range_of(*inner).first].gains_by_lanes;
    };
    if (has_elements && (form == Form::automatic || form == Form::normal) &&
        std::ranges::all_of(parallel, gains_by_lanes))
      bracket.lane_parts = parallel.size() +
                           (parallel.size() < units.size() && gains_by_lanes(units[parallel.size()]) ? 1 : 0);
    bracket.elements_travel = bracket.shares_elements && may_travel && pays_to_send(units, parallel.size());
    for (const Term* inner : units)
      bracket.body.push_back(part_for(*inner, depth + 1, may_travel && !bracket.elements_travel));
    return {range, std::move(bracket)};
  }

  /// A bare expression has no `Module`.
  static std::size_t bracket_at(const std::map<std::size_t, std::size_t>& brackets, std::size_t depth) {
    return brackets.empty() ? 0 : brackets.at(depth);
  }

  std::span<const StageFacts> facts_in(StageRange range) const {
    return facts.subspan(range.first, range.last - range.first + 1);
  }

  bool keeps_order(StageRange range) const {
    return std::ranges::any_of(facts_in(range), &StageFacts::keeps_order);
  }

  bool pays_to_send(std::span<const Term* const> units, std::size_t parallel) const {
    if (parallel < units.size() && is_merged_stage(facts[range_of(*units[parallel]).first]))
      ++parallel;
    if (parallel == 0 || sends_elements.empty())
      return false;
    const StageRange range{range_of(*units.front()).first, range_of(*units[parallel - 1]).last};
    bool pays = false;
    for (std::size_t stage = range.first; stage <= range.last; ++stage) {
      if (!facts[stage].tie_to_first_rank.empty())
        return false;
      pays |= sends_elements[stage];
    }
    return pays && facts[range.first].input_obstacle.empty() && facts[range.last].output_obstacle.empty() &&
           (units[parallel - 1]->is<Term::Bracket>() || facts[range.last].tie_of_elements.empty());
  }

  static bool is_merged_stage(const StageFacts& stage) {
    return std::holds_alternative<Merged>(stage.parallelism) && !stage.has_window;
  }
};

} // namespace

void plan_parts(Plan& plan, std::span<const StageFacts> facts, const std::vector<bool>& sends_elements) {
  const std::vector<BracketPlace> brackets = brackets_of(plan.term);
  const PartPlanner planner{plan.form, facts, sends_elements};
  auto next = brackets.begin();
  for (Kernel& kernel : plan.kernels) {
    kernel.parts.clear();
    for (std::size_t stage = kernel.stages.first; stage <= kernel.stages.last;
         stage = kernel.parts.back().stages.last + 1) {
      while (next != brackets.end() && next->stages.first < stage)
        ++next;
      const bool opens = next != brackets.end() && next->stages.first == stage;
      kernel.parts.push_back(opens ? planner.part_for(*next->term, 0, plan.target == Target::mpi)
                                   : Part{{stage, stage}, Part::Stage{}});
    }
  }
}

std::span<const Part> shared_parts(const Part::Bracket& bracket, std::span<const StageFacts> facts) {
  if (!bracket.shares_elements)
    return {};
  const std::size_t count = bracket.parallel_parts;
  const bool merges =
      count < bracket.body.size() && PartPlanner::is_merged_stage(facts[bracket.body[count].stages.first]);
  return std::span(bracket.body).first(count + (merges ? 1 : 0));
}

const BracketUse* bracket_with_elements(const Program& program, std::size_t stage) {
  const auto found = std::ranges::find_if(program.module.brackets, [&](const BracketUse& bracket) {
    return !bracket.is_split_point && bracket.depth + 1 == program.module.stages[stage].depth &&
           bracket.stages.first <= stage && stage <= bracket.stages.last;
  });
  return found == program.module.brackets.end() || found->kind == BracketKind::loop ? nullptr : &*found;
}

std::optional<std::size_t> state_before(const Program& program, const BracketUse& bracket,
                                        std::size_t stage) {
  for (std::size_t earlier = bracket.stages.first; earlier < stage; ++earlier)
    if (program.module.stages[earlier].depth == bracket.depth + 1 &&
        !is_stateless(program.stages[earlier].parallelism))
      return earlier;
  return std::nullopt;
}

std::size_t input_definition(const Program& program, const Part& part) {
  const Part::Bracket* bracket = part.bracket();
  return bracket != nullptr ? program.module.brackets[bracket->opens].definition
                            : program.module.stages[part.stages.first].definition;
}

std::size_t output_definition(const Program& program, const Part& part) {
  const Part::Bracket* bracket = part.bracket();
  return bracket != nullptr ? program.module.brackets[bracket->closes].definition
                            : program.module.stages[part.stages.last].definition;
}

} // namespace skc
