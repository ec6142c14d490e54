#include "cost/workload.h"

#include "skeleton/forms.h"
#include "skeleton/tees.h"

#include <algorithm>
#include <charconv>
#include <set>

namespace skc {
namespace {

/// Keeps a long chain of multiplying stages finite.
constexpr double most_items = 1e30;

/// If the `n` of a bracket is written as one.
std::optional<double> whole_number(const std::string& clause) {
  unsigned long number = 0;
  const char* const end = clause.data() + clause.size();
  const auto [rest, error] = std::from_chars(clause.data(), end, number);
  return rest == end && error == std::errc() ? std::optional(static_cast<double>(number)) : std::nullopt;
}

std::vector<Nesting> nesting_of(const Workload& workload) {
  std::vector<Nesting> nesting(workload.brackets.empty() ? 0 : workload.stages.size());
  std::set<std::pair<std::size_t, std::size_t>> after_map;
  for (const BracketCost& bracket : workload.brackets) {
    const auto [first, last] = bracket.stages;
    for (std::size_t stage = first; stage <= last; ++stage) {
      const StageFacts& facts = workload.stages[stage].facts;
      nesting[stage].depth = bracket.depth + 1;
      nesting[stage].keeps_order = facts.keeps_order;
      nesting[stage].can_stop = facts.may_stop;
      if (facts.can_fail)
        nesting[stage].failing_depth = bracket.depth + 1;
    }
    // To the brackets around it, a bracket can fail by itself. A loop that never ends counts as that.
    const auto fails_at = [&](std::size_t stage) {
      nesting[stage].failing_depth = std::max(nesting[stage].failing_depth, bracket.depth);
    };
    if (!bracket.is_over_arrays || bracket.kind == BracketKind::reduce)
      fails_at(last);
    if (bracket.compares_lengths && !after_map.contains({first, bracket.depth}))
      fails_at(first);
    if (bracket.is_over_arrays && bracket.kind == BracketKind::map)
      after_map.emplace(last + 1, bracket.depth);
  }
  return nesting;
}

} // namespace

void Workload::note_brackets(const Term& written) {
  tees = tees_of(written);
  for (const StageRange tee : tees) {
    StageCost& writer = stages[tee.last];
    writer.facts.writes_tee = true;
    writer.t_seq = 0;
    writer.t_in = writer.t_out = 0;
    writer.lane_speedup = 1;
    writer.is_guess = false;
  }
  brackets.clear();
  for (const BracketPlace& place : brackets_of(written)) {
    const Term::Bracket& bracket = place.bracket();
    const bool is_loop = bracket.kind == BracketKind::loop;
    const std::optional<double> count = is_loop ? std::nullopt : whole_number(bracket.clause);
    brackets.push_back({.kind = bracket.kind,
                        .stages = place.stages,
                        .depth = place.depth,
                        .is_over_arrays = bracket.is_over_arrays(),
                        .runs = count.value_or(is_loop ? constants::loop_rounds : constants::array_length),
                        .is_guess = !count});
  }
}

double Workload::fixed_time() const {
  double seconds = 0;
  for (const StageCost& stage : stages)
    seconds += stage.t_start + stage.t_end_once;
  return seconds;
}

bool Workload::rests_on_guess() const {
  const std::vector<double> frequency = frequencies();
  for (std::size_t stage = 0; stage < stages.size(); ++stage)
    if (stages[stage].is_guess && frequency[stage] > 0)
      return true;
  return std::ranges::any_of(brackets, &BracketCost::is_guess);
}

Constraints Workload::constraints() const {
  std::vector<bool> serial;
  std::vector<bool> unasked;
  for (const StageCost& stage : stages) {
    serial.push_back(!may_replicate(stage.facts.parallelism));
    unasked.push_back(stage.facts.is_parallel_unasked);
  }
  return Constraints(std::move(serial), serial_groups, unasked, nesting_of(*this), tees);
}

std::vector<std::string> Workload::names() const {
  std::vector<std::string> names;
  names.reserve(stages.size());
  for (const StageCost& stage : stages)
    names.push_back(stage.name);
  return names;
}

std::vector<double> Workload::runs_per_item() const {
  std::vector<double> runs;
  std::vector<std::pair<const BracketCost*, double>> open;
  auto next = brackets.begin();
  double current = 1;
  for (std::size_t stage = 0; stage < stages.size(); ++stage) {
    if (open.empty())
      current = 1;
    for (; next != brackets.end() && next->stages.first == stage; ++next) {
      open.emplace_back(&*next, current);
      current = std::min(current * next->runs, most_items);
    }
    runs.push_back(current);
    current = std::min(current * stages[stage].selectivity, most_items);
    for (; !open.empty() && open.back().first->stages.last == stage; open.pop_back())
      current = open.back().second * open.back().first->selectivity;
  }
  return runs;
}

std::vector<double> Workload::frequencies() const {
  std::vector<double> selectivities;
  selectivities.reserve(stages.size());
  for (const StageCost& stage : stages)
    selectivities.push_back(stage.selectivity);
  for (const BracketCost& bracket : brackets)
    for (std::size_t stage = bracket.stages.first; bracket.depth == 0 && stage <= bracket.stages.last;
         ++stage)
      selectivities[stage] = stage == bracket.stages.last ? bracket.selectivity : 1;

  std::vector<double> frequencies{1};
  for (std::size_t stage = 0; stage < stages.size(); ++stage) {
    // What a tee takes goes on, whatever its branch does.
    if (stages[stage].facts.writes_tee)
      frequencies[stage] = frequencies[std::ranges::find(tees, stage, &StageRange::last)->first];
    frequencies.push_back(std::min(frequencies[stage] * selectivities[stage], most_items));
  }
  const std::vector<double> runs = runs_per_item();
  for (std::size_t stage = 0; stage < runs.size(); ++stage)
    frequencies[stage] = std::min(frequencies[stage] * runs[stage], most_items);
  return frequencies;
}

} // namespace skc
