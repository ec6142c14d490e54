#pragma once

#include "skeleton/constraints.h"
#include "skeleton/term.h"

#include <array>
#include <string_view>
#include <vector>

namespace skc {

/// Where a rule acts.
struct Place {
  /// The part to enter at each level, from the root.
  std::vector<std::size_t> path;
  /// A run of that node's parts, for Coll, the fusions and the associativity rules. The others take `count`
  /// 0.
  std::size_t first = 0;
  std::size_t count = 0;
};

/// A place, looked up in a term.
struct Site {
  const Term& node;
  /// Whether `node` is an operand of `;`, where only stages and compositions may stand.
  bool in_composition;
  std::size_t first;
  std::size_t count;
  const Constraints& constraints;
  /// The brackets around `node`.
  std::size_t depth;
};

struct Rule {
  std::string_view name;
  std::string_view meaning;
  /// The left-hand side and the side condition.
  bool (*matches)(const Site&);
  void (*rewrite)(Term& node, const Place&);
};

/// A flat `A | B | C` stands between the two bracketings of the paper's associativity rules. So each of those
/// either drops the brackets of one part (`count` 1) or brackets a run, on the side that its direction
/// allows.
namespace rules {
extern const Rule fi, fe, pas1, pas2, scas1, scas2, se, si, coll, expd;
/// `map(A) ; map(B)` is `map(A | B)`, and `map(A) ; reduce(B)` is `reduce(A | B)`: fusing, and splitting.
extern const Rule mf, ms, rf, rs;
extern const std::array<const Rule*, 14> all;
} // namespace rules

/// Null if `term` has no such node.
const Term* node_at(const Term& term, std::span<const std::size_t> path);

/// False, with `term` untouched, if the rule does not hold at `place`.
[[nodiscard]] bool apply(const Rule& rule, const Place& place, const Constraints& constraints, Term& term);

} // namespace skc
