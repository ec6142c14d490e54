#pragma once

#include "analysis/state/accumulations.h"
#include "analysis/state/obstacle.h"

namespace skc::analysis {

/// A part of a `state` variable.
struct StatePlace {
  std::size_t variable = 0;
  std::vector<PathStep> path = {};

  bool overlaps(const StatePlace& other) const;
};

/// Every mention of state in one `@item`.
struct StateUses {
  struct Accumulated {
    StatePlace place;
    Accumulation accumulation;
    /// For a minimum or maximum, this may be an `if`.
    const clang::Stmt* statement;
    /// As in `number = ++count`.
    bool is_value_used;
  };
  struct Read {
    StatePlace place;
    const clang::Stmt* expression;
  };
  /// A use that may change the variable or let a pointer to it out.
  struct Other {
    std::size_t variable;
    clang::SourceLocation place;
  };

  std::vector<Accumulated> accumulated;
  std::vector<Read> reads;
  std::vector<Other> others;
  /// The first of `accumulated` that would merge if it were an `skc_sum`.
  std::optional<NoMerge> rounded_sum;
};

/// `state` are the section's declarations of the stage's variables. Throws `NoMerge` at any other write that
/// cannot merge.
StateUses find_state_uses(const clang::Stmt& body, const std::vector<const clang::VarDecl*>& state,
                          const clang::ASTContext& context, Footprints& footprints);

} // namespace skc::analysis
