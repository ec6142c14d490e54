#include "rewrite/derivation.h"

#include "skeleton/forms.h"

#include <algorithm>
#include <stdexcept>

namespace skc {
namespace {

using Path = std::vector<std::size_t>;

Path child(Path path, std::size_t index) {
  path.push_back(index);
  return path;
}

const Term& part_holding(std::span<const Term> parts, std::size_t stage) {
  return *std::ranges::partition_point(parts, [&](const Term& part) { return range_of(part).last < stage; });
}

bool is_reduce(const Term& unit) {
  const auto* bracket = unit.as<Term::Bracket>();
  return bracket != nullptr && bracket->kind == BracketKind::reduce;
}

/// `goal`, with `units` in place of its own.
Term with_units(Term goal, std::span<const Term* const> units) {
  if (is_sequential(goal))
    return composition_of(units, range_of(goal));
  for (Term& part : goal.parts())
    part = with_units(std::move(part), units);
  return goal;
}

/// Takes a term apart as far as the goal needs, then puts the goal together. It only ever applies rules.
class Deriver {
public:
  Deriver(Term start, const Constraints& constraints) : term_(std::move(start)), constraints_(constraints) {}

  Derivation run(const Term& goal) && {
    transform({}, goal);
    if (term_ != goal)
      throw std::logic_error("the rewriting rules do not reach the wanted form");
    return std::move(steps_);
  }

private:
  const Term& at(const Path& path) const { return *node_at(term_, path); }

  void step(const Rule& rule, const Path& path, std::size_t first = 0, std::size_t count = 0) {
    const Term& node = at(path);
    const StageRange stages = count == 0 ? range_of(node)
                                         : StageRange{range_of(node.parts()[first]).first,
                                                      range_of(node.parts()[first + count - 1]).last};
    steps_.push_back({&rule, {path, first, count}, stages});
    if (!apply(rule, steps_.back().place, constraints_, term_))
      throw std::logic_error("rule " + std::string(rule.name) + " does not hold where it is needed");
  }

  /// Splits the brackets that the goal parts, arranges the units, fuses them, and goes on inside each.
  void transform(const Path& path, const Term& goal) {
    if (at(path) == goal)
      return;
    const std::vector<const Term*> wanted = units_of(goal);
    for (const Term* unit : wanted)
      split_after(path, range_of(*unit).last);
    reshape(path, with_units(goal, units_of(at(path))));
    for (const Term* unit : wanted) {
      const StageRange range = range_of(*unit);
      Path place = path_to_unit(path, range.first);
      for (; range_of(at(place)).last < range.last; place = path_to_unit(path, range.first)) {
        const Path composition(place.begin(), place.end() - 1);
        const bool reduces = is_reduce(at(composition).parts()[place.back() + 1]);
        step(reduces ? rules::rf : rules::mf, composition, place.back(), 2);
        // A long run of maps would otherwise nest as deep.
        if (const Path body = child(path_to_unit(path, range.first), 0);
            at(body).parts().front().is<Term::Pipeline>())
          step(rules::pas2, body, 0, 1);
      }
      if (!unit->is<Term::Stage>())
        transform(child(place, 0), unit->parts().front());
    }
  }

  Path path_to_unit(Path path, std::size_t stage) const {
    for (const Term* node = &at(path); !is_unit(*node);) {
      const Term* parts = node->parts().data();
      node = &part_holding(node->parts(), stage);
      path.push_back(static_cast<std::size_t>(node - parts));
    }
    return path;
  }

  /// Makes a unit of the term at `path` end with `stage`.
  void split_after(const Path& path, std::size_t stage) {
    const Path place = path_to_unit(path, stage);
    const StageRange range = range_of(at(place));
    if (range.last == stage)
      return;
    const Path body = child(place, 0);
    split_after(body, stage);
    const std::vector<const Term*> units = units_of(at(body));
    reshape(body, Term::pipeline({composition_of(units, {range.first, stage}),
                                  composition_of(units, {stage + 1, range.last})}));
    step(is_reduce(at(place)) ? rules::rs : rules::ms, place);
  }

  /// Arranges the units, which are the goal's own.
  void reshape(const Path& path, const Term& goal) {
    const std::span<const Term> goals = pipeline_parts(goal);
    open(path, goals);
    for (std::size_t index = 0; at(path).is<Term::Pipeline>() && index < at(path).parts().size();) {
      open(child(path, index), goals);
      if (at(path).parts()[index].is<Term::Pipeline>())
        step(index == 0 ? rules::pas2 : rules::pas1, path, index, 1);
      else
        ++index;
    }
    for (std::size_t index = 0; index < goals.size(); ++index)
      assemble(path, index, goals[index]);
  }

  /// Leaves a pipeline, a finished farm, or a flat composition that lies within one of `goals`.
  void open(const Path& path, std::span<const Term> goals) {
    const StageRange range = range_of(at(path));
    const Term& goal = part_holding(goals, range.first);
    match(
        at(path).skeleton, [](const Term::Stage&) {}, [](const Term::Pipeline&) {},
        [](const Term::Bracket&) {}, [](const Term::Tee&) {},
        [&](const Term::Composition&) {
          flatten_composition(path);
          if (range.last > range_of(goal).last)
            expand(path);
        },
        [&](const Term::Farm& farm) {
          const auto* wanted = goal.as<Term::Farm>();
          if (wanted != nullptr && wanted->width == farm.width && range_of(goal) == range) {
            reshape(child(path, 0), *wanted->worker);
          } else {
            step(rules::fe, path);
            open(path, goals);
          }
        });
  }

  void flatten_composition(const Path& path) {
    drop_lone_compositions(path);
    for (std::size_t index = 0; at(path).is<Term::Composition>() && index < at(path).parts().size();) {
      drop_lone_compositions(child(path, index));
      if (at(path).parts()[index].is<Term::Composition>())
        step(index == 0 ? rules::scas2 : rules::scas1, path, index, 1);
      else
        ++index;
    }
  }

  void drop_lone_compositions(const Path& path) {
    while (at(path).is<Term::Composition>() && at(path).parts().size() == 1)
      step(rules::se, path);
  }

  /// Serial groups get brackets first, since Expd may not cut them.
  void expand(const Path& path) {
    for (std::size_t index = 0; index < at(path).parts().size(); ++index) {
      const std::span<const Term> parts = at(path).parts();
      std::size_t count = 1;
      while (index + count < parts.size() &&
             !constraints_.may_cut_after(range_of(parts[index + count - 1]).last))
        ++count;
      if (count > 1)
        step(index == 0 ? rules::scas1 : rules::scas2, path, index, count);
    }
    step(rules::expd, path);
  }

  /// Makes part `index` of the pipeline at `path` equal to `goal`; the parts before it are finished.
  void assemble(const Path& path, std::size_t index, const Term& goal) {
    const std::span<const Term> parts = pipeline_parts(at(path)).subspan(index);
    const auto count = static_cast<std::size_t>(&part_holding(parts, range_of(goal).last) - parts.data()) + 1;
    if (count > 1)
      step(rules::coll, path, index, count);
    const Path place = at(path).is<Term::Pipeline>() ? child(path, index) : path;
    flatten_composition(place);
    if (goal.is<Term::Farm>() && !at(place).is<Term::Farm>())
      step(rules::fi, place);
  }

  Term term_;
  const Constraints& constraints_;
  Derivation steps_;
};

} // namespace

Derivation derive(const Term& start, const Term& goal, const Constraints& constraints) {
  return Deriver(start, constraints).run(goal);
}

std::optional<Term> replay(Term start, const Derivation& derivation, const Constraints& constraints,
                           const std::function<void(const Step&, const Term&)>& observe) {
  for (const Step& step : derivation) {
    if (!apply(*step.rule, step.place, constraints, start))
      return std::nullopt;
    if (observe)
      observe(step, start);
  }
  if (malformation(start, constraints.stage_count()))
    return std::nullopt;
  return start;
}

} // namespace skc
