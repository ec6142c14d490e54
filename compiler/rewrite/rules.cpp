#include "rewrite/rules.h"

#include "skeleton/forms.h"

#include <algorithm>
#include <iterator>

namespace skc {
namespace {

using Kind = Term::Kind;

enum class Direction { leftwards, rightwards };

bool is_whole(const Site& site, Kind kind) {
  return site.count == 0 && site.node.kind == kind;
}

template <Kind kind, Direction direction>
bool reassociates(const Site& site) {
  const std::vector<Term>& parts = site.node.parts;
  if (site.node.kind != kind || site.count == 0)
    return false;
  const bool has_left = site.first > 0;
  const bool has_right = site.first + site.count < parts.size();
  if (site.count > 1)
    return direction == Direction::leftwards ? has_right : has_left;
  const Term& bracketed = parts[site.first];
  return bracketed.kind == kind && bracketed.parts.size() > 1 &&
         (direction == Direction::leftwards ? has_left : has_right);
}

void replace_by_only_part(Term& node, const Place&) {
  Term part = std::move(node.parts.front());
  node = std::move(part);
}

void bracket_run(Term& node, const Place& place, Kind kind) {
  const auto begin = node.parts.begin() + static_cast<std::ptrdiff_t>(place.first);
  const auto end = begin + static_cast<std::ptrdiff_t>(place.count);
  Term run{kind, 0, std::nullopt, {std::make_move_iterator(begin), std::make_move_iterator(end)}};
  *begin = std::move(run);
  node.parts.erase(begin + 1, end);
}

void reassociate(Term& node, const Place& place) {
  if (place.count > 1) {
    bracket_run(node, place, node.kind);
    return;
  }
  const auto bracketed = node.parts.begin() + static_cast<std::ptrdiff_t>(place.first);
  std::vector<Term> inner = std::move(bracketed->parts);
  node.parts.insert(node.parts.erase(bracketed), std::make_move_iterator(inner.begin()),
                    std::make_move_iterator(inner.end()));
}

} // namespace

namespace rules {

const Rule fi{"Fi", "farm introduction",
              [](const Site& site) {
                return site.count == 0 && !site.in_composition &&
                       site.constraints.may_replicate(range_of(site.node));
              },
              [](Term& node, const Place&) { node = Term::farm(std::move(node)); }};

const Rule fe{"Fe", "farm elimination", [](const Site& site) { return is_whole(site, Kind::farm); },
              replace_by_only_part};

const Rule pas1{"Pas1", "pipeline associativity, leftwards",
                reassociates<Kind::pipeline, Direction::leftwards>, reassociate};

const Rule pas2{"Pas2", "pipeline associativity, rightwards",
                reassociates<Kind::pipeline, Direction::rightwards>, reassociate};

const Rule scas1{"SCas1", "composition associativity, leftwards",
                 reassociates<Kind::composition, Direction::leftwards>, reassociate};

const Rule scas2{"SCas2", "composition associativity, rightwards",
                 reassociates<Kind::composition, Direction::rightwards>, reassociate};

const Rule se{
    "Se", "composition elimination",
    [](const Site& site) { return is_whole(site, Kind::composition) && site.node.parts.size() == 1; },
    replace_by_only_part};

const Rule si{"Si", "composition introduction", [](const Site& site) { return is_whole(site, Kind::stage); },
              [](Term& node, const Place&) { node = Term::composition({node}); }};

const Rule coll{"Coll", "pipeline collapse",
                [](const Site& site) {
                  return site.node.kind == Kind::pipeline && site.count >= 2 &&
                         std::ranges::all_of(std::span(site.node.parts).subspan(site.first, site.count),
                                             is_sequential);
                },
                [](Term& node, const Place& place) {
                  bracket_run(node, place, Kind::composition);
                  if (node.parts.size() == 1)
                    replace_by_only_part(node, place);
                }};

const Rule expd{"Expd", "composition expansion",
                [](const Site& site) {
                  const std::span<const Term> parts = site.node.parts;
                  return is_whole(site, Kind::composition) && !site.in_composition && parts.size() > 1 &&
                         std::ranges::all_of(parts.first(parts.size() - 1), [&](const Term& part) {
                           return site.constraints.may_cut_after(range_of(part).last);
                         });
                },
                [](Term& node, const Place&) { node.kind = Kind::pipeline; }};

const std::array<const Rule*, 10> all{&fi, &fe, &pas1, &pas2, &scas1, &scas2, &se, &si, &coll, &expd};

} // namespace rules

const Term* node_at(const Term& term, std::span<const std::size_t> path) {
  const Term* node = &term;
  for (const std::size_t index : path) {
    if (index >= node->parts.size())
      return nullptr;
    node = &node->parts[index];
  }
  return node;
}

bool apply(const Rule& rule, const Place& place, const Constraints& constraints, Term& term) {
  Term* node = &term;
  bool in_composition = false;
  for (const std::size_t index : place.path) {
    if (index >= node->parts.size())
      return false;
    in_composition = node->kind == Kind::composition;
    node = &node->parts[index];
  }
  if (place.first > node->parts.size() || place.count > node->parts.size() - place.first ||
      !rule.matches({*node, in_composition, place.first, place.count, constraints}))
    return false;
  rule.rewrite(*node, place);
  return true;
}

} // namespace skc
