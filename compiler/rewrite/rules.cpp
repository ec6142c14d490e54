#include "rewrite/rules.h"

#include "skeleton/forms.h"

#include <algorithm>
#include <iterator>

namespace skc {
namespace {

using Composition = Term::Composition;
using Pipeline = Term::Pipeline;

enum class Direction { leftwards, rightwards };

template <class Skeleton>
bool is_whole(const Site& site) {
  return site.count == 0 && site.node.is<Skeleton>();
}

template <class Chain, Direction direction>
bool reassociates(const Site& site) {
  const std::span<const Term> parts = site.node.parts();
  if (!site.node.is<Chain>() || site.count == 0)
    return false;
  const bool has_left = site.first > 0;
  const bool has_right = site.first + site.count < parts.size();
  if (site.count > 1)
    return direction == Direction::leftwards ? has_right : has_left;
  const Term& bracketed = parts[site.first];
  return bracketed.is<Chain>() && bracketed.parts().size() > 1 &&
         (direction == Direction::leftwards ? has_left : has_right);
}

template <class Chain>
std::vector<Term>& parts_of(Term& node) {
  return std::get<Chain>(node.skeleton).parts;
}

void replace_by_only_part(Term& node, const Place&) {
  Term part = std::move(node.parts().front());
  node = std::move(part);
}

template <class Chain>
void bracket_run(std::vector<Term>& parts, const Place& place) {
  const auto begin = parts.begin() + static_cast<std::ptrdiff_t>(place.first);
  const auto end = begin + static_cast<std::ptrdiff_t>(place.count);
  Term run{Chain{{std::make_move_iterator(begin), std::make_move_iterator(end)}}};
  *begin = std::move(run);
  parts.erase(begin + 1, end);
}

template <class Chain>
void reassociate(Term& node, const Place& place) {
  std::vector<Term>& parts = parts_of<Chain>(node);
  if (place.count > 1) {
    bracket_run<Chain>(parts, place);
    return;
  }
  const auto bracketed = parts.begin() + static_cast<std::ptrdiff_t>(place.first);
  std::vector<Term> inner = std::move(parts_of<Chain>(*bracketed));
  parts.insert(parts.erase(bracketed), std::make_move_iterator(inner.begin()),
               std::make_move_iterator(inner.end()));
}

bool is_over_arrays(const Term& term, BracketKind kind) {
  const auto* bracket = term.as<Term::Bracket>();
  return bracket != nullptr && bracket->is_over_arrays() && bracket->kind == kind;
}

template <BracketKind kind>
bool can_fuse(const Site& site) {
  if (!site.node.is<Composition>() || site.count != 2)
    return false;
  const std::span<const Term> sides = site.node.parts().subspan(site.first, 2);
  return is_over_arrays(sides[0], BracketKind::map) && is_over_arrays(sides[1], kind) &&
         site.constraints.may_fuse(range_of(sides[0]), range_of(sides[1]), site.depth);
}

void fuse_brackets(Term& node, const Place& place) {
  std::vector<Term>& parts = parts_of<Composition>(node);
  const auto left = parts.begin() + static_cast<std::ptrdiff_t>(place.first);
  Term& body = left[1].parts().front();
  body = Term::pipeline({std::move(left->parts().front()), std::move(body)});
  parts.erase(left);
  if (parts.size() == 1)
    replace_by_only_part(node, place);
}

template <BracketKind kind>
bool can_split(const Site& site) {
  if (site.count != 0 || !is_over_arrays(site.node, kind) || !site.node.parts().front().is<Pipeline>())
    return false;
  const std::span<const Term> sides = site.node.parts().front().parts();
  return sides.size() == 2 && site.constraints.may_fuse(range_of(sides[0]), range_of(sides[1]), site.depth);
}

void split_bracket(Term& node, const Place&) {
  const std::span<Term> sides = node.parts().front().parts();
  node = Term::composition({Term::bracket(BracketKind::map, std::move(sides[0])),
                            Term::bracket(node.as<Term::Bracket>()->kind, std::move(sides[1]))});
}

} // namespace

namespace rules {

const Rule fi{"Fi", "farm introduction",
              [](const Site& site) {
                return site.count == 0 && !site.in_composition &&
                       site.constraints.may_replicate(range_of(site.node), site.depth);
              },
              [](Term& node, const Place&) { node = Term::farm(std::move(node)); }};

const Rule fe{"Fe", "farm elimination", is_whole<Term::Farm>, replace_by_only_part};

const Rule pas1{"Pas1", "pipeline associativity, leftwards", reassociates<Pipeline, Direction::leftwards>,
                reassociate<Pipeline>};

const Rule pas2{"Pas2", "pipeline associativity, rightwards", reassociates<Pipeline, Direction::rightwards>,
                reassociate<Pipeline>};

const Rule scas1{"SCas1", "composition associativity, leftwards",
                 reassociates<Composition, Direction::leftwards>, reassociate<Composition>};

const Rule scas2{"SCas2", "composition associativity, rightwards",
                 reassociates<Composition, Direction::rightwards>, reassociate<Composition>};

const Rule se{"Se", "composition elimination",
              [](const Site& site) { return is_whole<Composition>(site) && site.node.parts().size() == 1; },
              replace_by_only_part};

const Rule si{"Si", "composition introduction",
              [](const Site& site) { return site.count == 0 && is_unit(site.node); },
              [](Term& node, const Place&) { node = Term::composition({node}); }};

const Rule coll{"Coll", "pipeline collapse",
                [](const Site& site) {
                  return site.node.is<Pipeline>() && site.count >= 2 &&
                         std::ranges::all_of(site.node.parts().subspan(site.first, site.count),
                                             is_sequential);
                },
                [](Term& node, const Place& place) {
                  bracket_run<Composition>(parts_of<Pipeline>(node), place);
                  if (node.parts().size() == 1)
                    replace_by_only_part(node, place);
                }};

const Rule expd{
    "Expd", "composition expansion",
    [](const Site& site) {
      const std::span<const Term> parts = site.node.parts();
      return is_whole<Composition>(site) && !site.in_composition && parts.size() > 1 &&
             std::ranges::all_of(parts.first(parts.size() - 1), [&](const Term& part) {
               return site.constraints.may_cut_after(range_of(part).last);
             });
    },
    [](Term& node, const Place&) { node = Term::pipeline(std::move(parts_of<Composition>(node))); }};

const Rule mf{"Mf", "map fusion", can_fuse<BracketKind::map>, fuse_brackets};

const Rule ms{"Ms", "map splitting", can_split<BracketKind::map>, split_bracket};

const Rule rf{"Rf", "reduce fusion", can_fuse<BracketKind::reduce>, fuse_brackets};

const Rule rs{"Rs", "reduce splitting", can_split<BracketKind::reduce>, split_bracket};

const std::array<const Rule*, 14> all{&fi, &fe,   &pas1, &pas2, &scas1, &scas2, &se,
                                      &si, &coll, &expd, &mf,   &ms,    &rf,    &rs};

} // namespace rules

const Term* node_at(const Term& term, std::span<const std::size_t> path) {
  const Term* node = &term;
  for (const std::size_t index : path) {
    if (index >= node->parts().size())
      return nullptr;
    node = &node->parts()[index];
  }
  return node;
}

bool apply(const Rule& rule, const Place& place, const Constraints& constraints, Term& term) {
  Term* node = &term;
  bool in_composition = false;
  std::size_t depth = 0;
  for (const std::size_t index : place.path) {
    // A tee's last part only names its file.
    if (index >= node->parts().size() - (node->is<Term::Tee>() ? 1 : 0))
      return false;
    in_composition = node->is<Composition>();
    depth += node->is<Term::Bracket>() ? 1 : 0;
    node = &node->parts()[index];
  }
  if (place.first > node->parts().size() || place.count > node->parts().size() - place.first ||
      !rule.matches({*node, in_composition, place.first, place.count, constraints, depth}))
    return false;
  rule.rewrite(*node, place);
  return true;
}

} // namespace skc
