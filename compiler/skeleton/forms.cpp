#include "skeleton/forms.h"

#include <algorithm>

namespace skc {
namespace {

void collect_farms(const Term& term, bool enters_brackets, std::vector<const Term*>& farms) {
  if (term.is<Term::Farm>())
    farms.push_back(&term);
  if (enters_brackets || !term.is<Term::Bracket>())
    for (const Term& part : term.parts())
      collect_farms(part, enters_brackets, farms);
}

void collect_units(const Term& term, std::vector<const Term*>& units) {
  if (is_unit(term))
    units.push_back(&term);
  else
    for (const Term& part : term.parts())
      collect_units(part, units);
}

void collect_brackets(const Term& term, std::size_t depth, std::vector<BracketPlace>& brackets) {
  if (term.is<Term::Bracket>())
    brackets.push_back({&term, range_of(term), depth++});
  for (const Term& part : term.parts())
    collect_brackets(part, depth, brackets);
}

auto first_reaching(std::span<const Term* const> units, std::size_t stage) {
  return std::ranges::partition_point(units, [&](const Term* unit) { return range_of(*unit).last < stage; });
}

const char* first_fault(const Term& term, std::size_t& next_stage) {
  const auto unless = [](bool holds, const char* fault) { return holds ? nullptr : fault; };
  const char* fault = match(
      term.skeleton,
      [&](const Term::Stage& stage) {
        return unless(stage.index == next_stage++, "the stages are not numbered left to right");
      },
      [&](const Term::Composition& composition) {
        return unless(!composition.parts.empty() && std::ranges::all_of(composition.parts, is_sequential),
                      "the operands of ';' are stages or compositions");
      },
      [&](const Term::Pipeline& pipeline) {
        return unless(pipeline.parts.size() >= 2, "a pipeline has at least two parts");
      },
      [&](const Term::Farm& farm) { return unless(farm.width != 0U, "a farm's width is at least 1"); },
      [&](const Term::Bracket& bracket) {
        return unless(bracket.kind != BracketKind::loop || !bracket.clause.empty(), "a loop has a condition");
      },
      [&](const Term::Tee& tee) {
        return unless(!tee.parts.empty() && tee.parts.size() <= 2 && tee.parts.back().is<Term::Stage>(),
                      "a tee ends with its file");
      });
  for (const Term& part : term.parts())
    if (fault == nullptr)
      fault = first_fault(part, next_stage);
  return fault;
}

} // namespace

bool is_sequential(const Term& term) {
  return match(
      term.skeleton, [](const Term::Stage&) { return true; }, [](const Term::Composition&) { return true; },
      [](const Term::Pipeline&) { return false; }, [](const Term::Farm&) { return false; },
      [](const Term::Bracket&) { return true; }, [](const Term::Tee&) { return true; });
}

bool is_unit(const Term& term) {
  return is_sequential(term) && !term.is<Term::Composition>();
}

std::vector<const Term*> units_of(const Term& term) {
  std::vector<const Term*> units;
  collect_units(term, units);
  return units;
}

const Term& unit_holding(std::span<const Term* const> units, std::size_t stage) {
  return **first_reaching(units, stage);
}

Term composition_of(std::vector<Term> parts) {
  return parts.size() == 1 ? std::move(parts.front()) : Term::composition(std::move(parts));
}

Term composition_of(std::span<const Term* const> units, StageRange range) {
  std::vector<Term> parts;
  for (const Term* unit :
       std::span(first_reaching(units, range.first), first_reaching(units, range.last) + 1))
    parts.push_back(*unit);
  return composition_of(std::move(parts));
}

Term pipeline_of(std::vector<Term> parts) {
  return parts.size() == 1 ? std::move(parts.front()) : Term::pipeline(std::move(parts));
}

std::span<const Term> pipeline_parts(const Term& term) {
  return term.is<Term::Pipeline>() ? term.parts() : std::span(&term, 1);
}

std::vector<const Term*> farms_of(const Term& term) {
  std::vector<const Term*> farms;
  collect_farms(term, true, farms);
  return farms;
}

std::vector<const Term*> outer_farms_of(const Term& term) {
  std::vector<const Term*> farms;
  collect_farms(term, false, farms);
  return farms;
}

std::vector<BracketPlace> brackets_of(const Term& term) {
  std::vector<BracketPlace> brackets;
  collect_brackets(term, 0, brackets);
  return brackets;
}

std::optional<std::string> malformation(const Term& term, std::size_t stage_count) {
  std::size_t next_stage = 0;
  if (const char* fault = first_fault(term, next_stage))
    return fault;
  if (next_stage != stage_count)
    return "the fringe has the wrong number of stages";
  return std::nullopt;
}

bool obeys(const Term& term, const Constraints& constraints, std::size_t depth) {
  const StageRange range = range_of(term);
  const auto parts_obey = [&](const Term& whole, std::size_t inner_depth) {
    return std::ranges::all_of(whole.parts(),
                               [&](const Term& part) { return obeys(part, constraints, inner_depth); });
  };
  const auto process_obeys = [&] {
    // A bracket with hidden state runs as one chain, whatever its body says.
    return constraints.may_cut_after(range.last) &&
           std::ranges::all_of(units_of(term), [&](const Term* unit) {
             if (unit->is<Term::Tee>())
               return parts_obey(*unit, depth);
             return !unit->is<Term::Bracket>() || !constraints.may_replicate(range_of(*unit), depth) ||
                    parts_obey(*unit, depth + 1);
           });
  };
  return match(
      term.skeleton, [&](const Term::Stage&) { return process_obeys(); },
      [&](const Term::Composition&) { return process_obeys(); },
      [&](const Term::Bracket&) { return process_obeys(); },
      [&](const Term::Tee&) { return process_obeys(); },
      [&](const Term::Pipeline&) { return parts_obey(term, depth); },
      [&](const Term::Farm& farm) {
        return (farm.width && depth == 0 ? constraints.may_keep_width(range)
                                         : constraints.may_replicate(range, depth)) &&
               parts_obey(term, depth);
      });
}

} // namespace skc
