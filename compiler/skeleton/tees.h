// No stage is fused across a tee's ends, so a form is chosen for the plain line of all stages, cut at those.
#pragma once

#include "skeleton/constraints.h"

namespace skc {

/// Each one's stages, the last of which is its `> file`; an outer one before those it holds.
std::vector<StageRange> tees_of(const Term& term);

/// Puts the parts of each tee in its place, and flattens the pipelines. A composition may then hold one.
Term with_open_tees(Term term);

/// Makes tees again, in a flat pipeline whose parts reach across no end of one, unless they are farms of
/// such.
Term with_closed_tees(const Term& term, const Constraints& constraints);

} // namespace skc
