#include "skeleton/forms.h"

#include <algorithm>

namespace skc {
namespace {

void collect_farms(const Term& term, std::vector<const Term*>& farms) {
  if (term.is<Term::Farm>())
    farms.push_back(&term);
  for (const Term& part : term.parts())
    collect_farms(part, farms);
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
      [&](const Term::Farm& farm) { return unless(farm.width != 0U, "a farm's width is at least 1"); });
  for (const Term& part : term.parts())
    if (fault == nullptr)
      fault = first_fault(part, next_stage);
  return fault;
}

} // namespace

bool is_sequential(const Term& term) {
  return match(
      term.skeleton, [](const Term::Stage&) { return true; }, [](const Term::Composition&) { return true; },
      [](const Term::Pipeline&) { return false; }, [](const Term::Farm&) { return false; });
}

Term composition_of(StageRange range) {
  if (range.first == range.last)
    return Term::leaf(range.first);
  std::vector<Term> parts;
  for (std::size_t stage = range.first; stage <= range.last; ++stage)
    parts.push_back(Term::leaf(stage));
  return Term::composition(std::move(parts));
}

Term pipeline_of(std::vector<Term> parts) {
  return parts.size() == 1 ? std::move(parts.front()) : Term::pipeline(std::move(parts));
}

std::span<const Term> pipeline_parts(const Term& term) {
  return term.is<Term::Pipeline>() ? term.parts() : std::span(&term, 1);
}

std::vector<const Term*> farms_of(const Term& term) {
  std::vector<const Term*> farms;
  collect_farms(term, farms);
  return farms;
}

Term normal_form(const Constraints& constraints) {
  std::vector<Term> parts;
  for (std::size_t first = 0, last = 0; first < constraints.stage_count(); first = ++last) {
    const bool is_farmed = constraints.may_replicate(first);
    while (last + 1 < constraints.stage_count() &&
           (is_farmed ? constraints.may_replicate(last + 1) : !constraints.may_cut_after(last)))
      ++last;
    Term run = composition_of({first, last});
    parts.push_back(is_farmed ? Term::farm(std::move(run)) : std::move(run));
  }
  return pipeline_of(std::move(parts));
}

std::optional<std::string> malformation(const Term& term, std::size_t stage_count) {
  std::size_t next_stage = 0;
  if (const char* fault = first_fault(term, next_stage))
    return fault;
  if (next_stage != stage_count)
    return "the fringe has the wrong number of stages";
  return std::nullopt;
}

bool obeys(const Term& term, const Constraints& constraints) {
  const StageRange range = range_of(term);
  return match(
      term.skeleton, [&](const Term::Stage&) { return constraints.may_cut_after(range.last); },
      [&](const Term::Composition&) { return constraints.may_cut_after(range.last); },
      [&](const Term::Pipeline& pipeline) {
        return std::ranges::all_of(pipeline.parts,
                                   [&](const Term& part) { return obeys(part, constraints); });
      },
      [&](const Term::Farm& farm) {
        return (farm.width ? constraints.may_keep_width(range) : constraints.may_replicate(range)) &&
               obeys(*farm.worker, constraints);
      });
}

} // namespace skc
