#include "skeleton/tees.h"

#include "skeleton/forms.h"

#include <algorithm>

namespace skc {
namespace {

void collect_tees(const Term& term, std::vector<StageRange>& tees) {
  if (term.is<Term::Tee>())
    tees.push_back(range_of(term));
  for (const Term& part : term.parts())
    collect_tees(part, tees);
}

} // namespace

std::vector<StageRange> tees_of(const Term& term) {
  std::vector<StageRange> tees;
  collect_tees(term, tees);
  return tees;
}

Term with_open_tees(Term term) {
  for (Term& part : term.parts())
    part = with_open_tees(std::move(part));
  if (!term.is<Term::Tee>() && !term.is<Term::Pipeline>())
    return term;
  std::vector<Term> parts;
  for (const Term& part : term.parts())
    std::ranges::copy(pipeline_parts(part), std::back_inserter(parts));
  return pipeline_of(std::move(parts));
}

Term with_closed_tees(const Term& term, const Constraints& constraints) {
  std::vector<Term> parts;
  for (const Term& part : pipeline_parts(term)) {
    const auto* const farm = part.as<Term::Farm>();
    const auto start = constraints.start_of_tee_ending_at(range_of(part).last);
    if (farm != nullptr || !start) {
      parts.push_back(farm != nullptr ? Term::farm(with_closed_tees(*farm->worker, constraints), farm->width)
                                      : part);
      continue;
    }
    const auto first =
        std::ranges::partition_point(parts, [&](const Term& each) { return range_of(each).first < *start; });
    std::vector<Term> inside;
    if (first != parts.end())
      inside.push_back(pipeline_of({std::make_move_iterator(first), std::make_move_iterator(parts.end())}));
    inside.push_back(part);
    parts.erase(first, parts.end());
    parts.push_back(Term::tee(std::move(inside)));
  }
  return pipeline_of(std::move(parts));
}

} // namespace skc
