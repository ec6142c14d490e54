#include "skeleton/normal_form.h"

#include "skeleton/forms.h"
#include "skeleton/tees.h"

#include <iterator>
#include <utility>

namespace skc {
namespace {

using Terms = std::vector<Term>;

/// Null unless the fusion rules apply to it.
const Term::Bracket* over_arrays(const Term& unit) {
  const auto* bracket = unit.as<Term::Bracket>();
  return bracket != nullptr && bracket->is_over_arrays() ? bracket : nullptr;
}

void append_units(const Term& term, Terms& units) {
  for (const Term* unit : units_of(term))
    units.push_back(*unit);
}

struct Normaliser {
  const Constraints& constraints;
  /// Null for the normal form, which wants them all.
  const FusionTest* is_wanted;

  Term normalise(const Term& term, std::size_t depth) const {
    Terms units;
    // Where two stages can fail, fusion alone would end in a form that depends on the written brackets.
    if (is_wanted == nullptr)
      append_split(term, depth, units);
    else
      append_units(term, units);
    return farm_runs(fuse(std::move(units), depth), depth);
  }

  /// The units of `term`, split wherever the rules allow.
  void append_split(const Term& term, std::size_t depth, Terms& pieces) const {
    for (const Term* unit : units_of(term)) {
      const Term::Bracket* bracket = over_arrays(*unit);
      if (bracket == nullptr) {
        pieces.push_back(*unit);
        continue;
      }
      const StageRange whole = range_of(*unit);
      Terms inner;
      append_split(*bracket->body, depth + 1, inner);
      Terms run;
      for (Term& piece : inner) {
        const std::size_t last = range_of(piece).last;
        run.push_back(std::move(piece));
        if (last == whole.last || constraints.may_fuse({whole.first, last}, {last + 1, whole.last}, depth))
          pieces.push_back(Term::bracket(last == whole.last ? bracket->kind : BracketKind::map,
                                         composition_of(std::exchange(run, {}))));
      }
    }
  }

  bool fuses(const Term& left, const Term& right, std::size_t depth) const {
    const Term::Bracket* first = over_arrays(left);
    const Term::Bracket* second = over_arrays(right);
    return first != nullptr && second != nullptr && first->kind == BracketKind::map &&
           constraints.may_fuse(range_of(left), range_of(right), depth) &&
           (is_wanted == nullptr || (*is_wanted)(*first->body, *second->body));
  }

  /// Also brings the bodies into normal form.
  Terms fuse(Terms units, std::size_t depth) const {
    Terms fused;
    for (Term& unit : units) {
      if (fused.empty() || !fuses(fused.back(), unit, depth)) {
        fused.push_back(std::move(unit));
        continue;
      }
      std::get<Term::Bracket>(fused.back().skeleton).kind = unit.as<Term::Bracket>()->kind;
      Term& body = fused.back().parts().front();
      if (!body.is<Term::Pipeline>())
        body = Term::pipeline({body});
      std::get<Term::Pipeline>(body.skeleton).parts.push_back(std::move(unit.parts().front()));
    }
    for (Term& unit : fused)
      if (unit.is<Term::Bracket>())
        unit.parts().front() = normalise(unit.parts().front(), depth + 1);
    return fused;
  }

  Term farm_runs(Terms units, std::size_t depth) const {
    Terms parts;
    for (auto first = units.begin(), end = first; first != units.end(); first = end) {
      const StageRange range = range_of(*end++);
      const bool is_farmed =
          constraints.may_replicate(range, depth) && !constraints.start_of_tee_ending_at(range.last);
      while (end != units.end() && !constraints.must_cut_after(range_of(*end).first - 1) &&
             (is_farmed ? constraints.may_replicate(range_of(*end), depth)
                        : !constraints.may_cut_after(range_of(*end).first - 1)))
        ++end;
      Term run = composition_of({std::make_move_iterator(first), std::make_move_iterator(end)});
      parts.push_back(is_farmed ? Term::farm(std::move(run)) : std::move(run));
    }
    return pipeline_of(std::move(parts));
  }

  Term keep_widths(const Term& term) const {
    Terms parts;
    Terms units;
    collect_between_widths(term, parts, units);
    end_run(parts, units);
    return pipeline_of(std::move(parts));
  }

  void collect_between_widths(const Term& term, Terms& parts, Terms& units) const {
    const auto* farm = term.as<Term::Farm>();
    if (is_unit(term)) {
      units.push_back(term);
      if (constraints.must_cut_after(range_of(term).last))
        end_run(parts, units);
    } else if (farm != nullptr && farm->width && constraints.may_keep_width(range_of(term))) {
      end_run(parts, units);
      parts.push_back(Term::farm(keep_widths(*farm->worker), farm->width));
    } else {
      for (const Term& part : term.parts())
        collect_between_widths(part, parts, units);
    }
  }

  void end_run(Terms& parts, Terms& units) const {
    if (!units.empty())
      parts.push_back(composition_of(fuse(std::exchange(units, {}), 0)));
  }
};

} // namespace

Term normal_form(const Term& term, const Constraints& constraints) {
  return with_closed_tees(Normaliser{constraints, nullptr}.normalise(with_open_tees(term), 0), constraints);
}

Term with_fusions(const Term& term, const Constraints& constraints, const FusionTest& is_wanted) {
  return Normaliser{constraints, &is_wanted}.keep_widths(with_open_tees(term));
}

Term with_splits(Term term, const Constraints& constraints,
                 const std::function<bool(std::size_t, StageRange)>& is_wanted, std::size_t depth) {
  for (Term& part : term.parts())
    part = with_splits(std::move(part), constraints, is_wanted, depth + (term.is<Term::Bracket>() ? 1 : 0));
  const Term::Bracket* bracket = over_arrays(term);
  if (bracket == nullptr)
    return term;
  const StageRange whole = range_of(term);
  Terms pieces;
  Terms run;
  for (const Term* unit : units_of(*bracket->body)) {
    run.push_back(*unit);
    const std::size_t last = range_of(*unit).last;
    const StageRange rest{last + 1, whole.last};
    if (last != whole.last && unit->is<Term::Stage>() && is_wanted(last, rest) &&
        constraints.may_fuse({whole.first, last}, rest, depth))
      pieces.push_back(Term::bracket(BracketKind::map, composition_of(std::exchange(run, {}))));
  }
  if (pieces.empty())
    return term;
  pieces.push_back(Term::bracket(bracket->kind, composition_of(std::move(run))));
  return composition_of(std::move(pieces));
}

Term sequential_form(const Term& term) {
  Terms units;
  append_units(term, units);
  for (Term& unit : units)
    if (!unit.is<Term::Stage>())
      unit.parts().front() = sequential_form(unit.parts().front());
  return composition_of(std::move(units));
}

} // namespace skc
