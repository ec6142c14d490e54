#include "skeleton/forms.h"

#include <algorithm>

namespace skc {
namespace {

void collect_farms(const Term& term, std::vector<const Term*>& farms) {
  if (term.kind == Term::Kind::farm)
    farms.push_back(&term);
  for (const Term& part : term.parts)
    collect_farms(part, farms);
}

void collect_runnable(const Term& term, const Constraints& constraints, std::vector<Term>& parts) {
  const StageRange range = range_of(term);
  if (is_sequential(term)) {
    if (range.first > 0 && !constraints.may_cut_after(range.first - 1))
      parts.back() = composition_of({range_of(parts.back()).first, range.last});
    else
      parts.push_back(composition_of(range));
  } else if (term.kind == Term::Kind::farm && constraints.may_replicate(range)) {
    parts.push_back(Term::farm(runnable_form(term.parts.front(), constraints), term.width));
  } else {
    for (const Term& part : term.parts)
      collect_runnable(part, constraints, parts);
  }
}

const char* own_fault(const Term& term) {
  if (term.width && (term.kind != Term::Kind::farm || *term.width == 0))
    return "only a farm has a width, and it is at least 1";
  switch (term.kind) {
  case Term::Kind::stage:
    return term.parts.empty() ? nullptr : "a stage has no parts";
  case Term::Kind::farm:
    return term.parts.size() == 1 ? nullptr : "a farm has one worker";
  case Term::Kind::pipeline:
    return term.parts.size() >= 2 ? nullptr : "a pipeline has at least two parts";
  case Term::Kind::composition:
    return !term.parts.empty() && std::ranges::all_of(term.parts, is_sequential)
               ? nullptr
               : "the operands of ';' are stages or compositions";
  }
  return nullptr;
}

const char* first_fault(const Term& term, std::size_t& next_stage) {
  if (const char* fault = own_fault(term))
    return fault;
  if (term.kind == Term::Kind::stage && term.stage != next_stage++)
    return "the stages are not numbered left to right";
  for (const Term& part : term.parts)
    if (const char* fault = first_fault(part, next_stage))
      return fault;
  return nullptr;
}

} // namespace

bool is_sequential(const Term& term) {
  return term.kind == Term::Kind::stage || term.kind == Term::Kind::composition;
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
  return term.kind == Term::Kind::pipeline ? std::span(term.parts) : std::span(&term, 1);
}

std::vector<const Term*> farms_of(const Term& term) {
  std::vector<const Term*> farms;
  collect_farms(term, farms);
  return farms;
}

Term normal_form(const Constraints& constraints) {
  std::vector<Term> parts;
  for (std::size_t first = 0, last = 0; first < constraints.stage_count(); first = ++last) {
    const bool stateless = constraints.may_replicate(first);
    while (last + 1 < constraints.stage_count() &&
           (stateless ? constraints.may_replicate(last + 1) : !constraints.may_cut_after(last)))
      ++last;
    Term run = composition_of({first, last});
    parts.push_back(stateless ? Term::farm(std::move(run)) : std::move(run));
  }
  return pipeline_of(std::move(parts));
}

Term runnable_form(const Term& term, const Constraints& constraints) {
  std::vector<Term> parts;
  collect_runnable(term, constraints, parts);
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
  if (is_sequential(term))
    return constraints.may_cut_after(range_of(term).last);
  if (term.kind == Term::Kind::farm && !constraints.may_replicate(range_of(term)))
    return false;
  return std::ranges::all_of(term.parts, [&](const Term& part) { return obeys(part, constraints); });
}

} // namespace skc
