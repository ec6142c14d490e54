#pragma once

#include "rewrite/rules.h"

#include <functional>
#include <optional>
#include <vector>

namespace skc {

struct Step {
  const Rule* rule = nullptr;
  Place place;
  /// The stages under that place.
  StageRange stages;
};

using Derivation = std::vector<Step>;

/// The steps from `start` to `goal`. Unless it is `start` itself, `goal` is a flat pipeline of flat
/// compositions and of farms of such, obeys `constraints`, and has no written width that `start` has not.
/// The same holds for the body of each of its brackets.
Derivation derive(const Term& start, const Term& goal, const Constraints& constraints);

/// Checks and applies each step, and shows `observe` the term after it. Nothing if a step is illegal.
std::optional<Term> replay(Term start, const Derivation& derivation, const Constraints& constraints,
                           const std::function<void(const Step&, const Term&)>& observe = {});

} // namespace skc
