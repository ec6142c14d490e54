#pragma once

#include "skeleton/constraints.h"
#include "skeleton/term.h"

#include <functional>

namespace skc {

/// Every fusion is made, from the left. Then there is one farm for each longest run of units that are not
/// serial, and one node for each serial unit or group; and each bracket's body is in this form too. A tee
/// is a node of its own, and its branch is in this form.
Term normal_form(const Term& term, const Constraints& constraints);

/// Whether to fuse a `map` that has this body with the bracket after it, where the rules allow that.
using FusionTest = std::function<bool(const Term& left_body, const Term& right_body)>;

/// The units of `term` with the wanted fusions made and their bodies in normal form. Of its farms, only those
/// whose written width can be honoured are left, and nothing is fused across their ends. Its tees are open.
Term with_fusions(const Term& term, const Constraints& constraints, const FusionTest& is_wanted);

/// `term` with its brackets split behind each stage of their own for which that is wanted and allowed.
Term with_splits(Term term, const Constraints& constraints,
                 const std::function<bool(std::size_t stage, StageRange rest)>& is_wanted,
                 std::size_t depth = 0);

/// One flat composition, also inside each bracket, with no fusion.
Term sequential_form(const Term& term);

} // namespace skc
