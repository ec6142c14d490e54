// What lets a stage with state run in parallel: its key, and the merge that skc finds in plain C.
#pragma once

#include "analysis/checked/type.h"
#include "diagnostics/source.h"

#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace skc {

/// One entry of `key(…)`.
struct KeyPart {
  /// An input port, then members. The last may be a bit-field.
  std::vector<std::string> path;
  /// A number, a bool, an enum, `char[]`, `unsigned char[]` or `char[N]`.
  TypeId type = 0;
  bool is_reversed = false;
};

/// From a struct to a member, or from a fixed array or a `T[]` to elements.
struct PathStep {
  /// Empty for elements.
  std::string member = {};
  /// One element of a fixed array. Without it, each element; a `T[]` has the same length in every copy.
  std::optional<std::size_t> index = {};

  bool operator==(const PathStep&) const = default;
};

/// Places in `state` that `@item` changes by one operation only. No two accumulators overlap.
struct Accumulator {
  /// With `fresh` from a copy that has only started, the earlier copy's `a` takes in the later one's thus:
  enum class Operation {
    add,       ///< `a += later - fresh`, wrapping round
    bit_or,    ///< `a |= later`
    bit_and,   ///< `a &= later`
    bit_xor,   ///< `a ^= later ^ fresh`
    minimum,   ///< `if (later < a) a = later`; for floating point the copies' order matters (-0.0 and 0.0)
    maximum,   ///< `if (later > a) a = later`; likewise
    exact_sum, ///< `skc_sum_merge(&a, &later)`
  };

  /// An index into `StageDefinition::state`.
  std::size_t variable = 0;
  std::vector<PathStep> path;
  Operation operation = Operation::add;
  /// Of the place: an integer of at most 64 bits, a bool, an enum, a floating type or `skc_sum`.
  TypeId type = 0;
  /// A signed minimum or maximum that C compares as unsigned, as in `if (line.len > longest)` with a `long`.
  bool compares_unsigned = false;
};

/// All other state is the same in every copy, and the initializers and `@start` may run any number of times.
struct FoundMerge {
  std::vector<Accumulator> accumulators;
  /// `@item` also reads an accumulator.
  bool is_scan = false;
  /// An initializer, `@start` or `@item` may fail or exit.
  bool may_fail = true;
  /// Of a scan: a body to compile as `@item` is, which leaves the accumulators as `@item` would. It never
  /// reads them, emits, exits or changes its input's arrays. It ends in `skc_drop()`, and faults only where
  /// the real body would, or after that has failed. A piece with a file is verbatim; the others join those.
  std::vector<Snippet> counting_body = {};
};

/// Why skc finds no merge.
struct MergeObstacle {
  /// Of the statement, or else of the stage.
  Location location;
  /// A clause: `it adds to 'total' in floating point, …`.
  std::string reason;
  /// Where the cause is that floating point depends on the order.
  enum class Rounding { none, of_a_sum, other } rounding = Rounding::none;
};

/// Nothing for a stage that has no state, or a written `@merge`.
using MergeFinding = std::variant<std::monostate, FoundMerge, MergeObstacle>;

} // namespace skc
