#include "report/brackets.h"

#include "plan/parts.h"
#include "report/wording.h"
#include "skeleton/forms.h"

#include <fmt/format.h>

#include <cmath>

namespace skc {
namespace {

void collect_brackets(std::span<const Part> parts, std::vector<const Part::Bracket*>& brackets) {
  for (const Part& part : parts)
    if (const Part::Bracket* bracket = part.bracket()) {
      brackets.push_back(bracket);
      collect_brackets(bracket->body, brackets);
    }
}

std::string head_of(const Term::Bracket& bracket) {
  constexpr std::size_t longest_clause = 24;
  const std::string clause = shortened(bracket.clause, longest_clause);
  return name_of(bracket.kind) + (bracket.kind == BracketKind::loop ? " until(" + clause + ")"
                                  : clause.empty()                  ? ""
                                                                    : "[" + clause + "]");
}

std::string describe_sharing(const Report& report, const BracketReport& bracket) {
  if (bracket.kind == BracketKind::loop)
    return "one round after another";
  const std::string lanes = bracket.in_lanes ? ", in lanes" : "";
  if (!bracket.shared)
    return "elements in order" + lanes;
  const bool is_whole = bracket.shared->last == bracket.stages.last;
  return fmt::format("idle {} share {}{}", bracket.elements_travel ? "workers and ranks" : "workers",
                     is_whole ? "the elements" : describe_stages(report, *bracket.shared), lanes);
}

} // namespace

std::vector<BracketReport> describe_brackets(const Model& model, const Plan& plan) {
  std::vector<const Part::Bracket*> planned;
  for (const Kernel& kernel : plan.kernels)
    collect_brackets(kernel.parts, planned);
  const BracketIndex written(model.workload());
  std::vector<BracketReport> brackets;
  for (const BracketPlace& place : brackets_of(plan.term)) {
    const Part::Bracket& part = *planned[brackets.size()];
    const BracketCost& cost = model.workload().brackets[written.around(place.stages.first, place.depth)];
    const std::span<const Part> shared = shared_parts(part, model.facts());
    brackets.push_back({head_of(place.bracket()), place.stages, place.depth, part.kind, cost.runs,
                        cost.is_guess || cost.is_apportioned,
                        shared.empty()
                            ? std::nullopt
                            : std::optional(StageRange{place.stages.first, shared.back().stages.last}),
                        part.lane_parts != 0, part.elements_travel});
  }
  return brackets;
}

std::string describe_runs(const BracketReport& bracket) {
  return fmt::format("{:.{}f} {}{}", bracket.runs,
                     bracket.runs < 100 && bracket.runs != std::round(bracket.runs) ? 1 : 0,
                     bracket.kind == BracketKind::loop ? "round" : "element", bracket.runs == 1 ? "" : "s") +
         (bracket.is_guess ? " (a guess)" : "");
}

Table bracket_table(const Report& report) {
  Table table{{{"Bracket"}, {"Stages"}, {"For an item"}, {"Runs as"}}, {}};
  for (const BracketReport& bracket : report.chosen.brackets)
    table.rows.push_back({std::string(2 * std::min<std::size_t>(bracket.depth, 8), ' ') + bracket.head,
                          describe_stages(report, bracket.stages), describe_runs(bracket),
                          describe_sharing(report, bracket)});
  return table;
}

} // namespace skc
