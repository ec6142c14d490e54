#pragma once

#include "plan/facts.h"
#include "plan/plan.h"
#include "skeleton/constraints.h"

namespace skc {

/// What is decided about a run, beyond its term.
struct Choices {
  Form form = Form::automatic;
  /// For each stage, whether it should run in vector lanes. Empty if none should.
  std::vector<bool> in_lanes = {};
  /// For each stage, whether it stays on the first rank although it could travel. Empty if none does.
  std::vector<bool> at_home = {};
};

/// Whether these stages, as one farmed kernel, can run on any rank.
bool can_travel(std::span<const StageFacts> facts, StageRange stages);

/// The plan that runs `term`. Whatever the term says, it replicates no serial stage and divides no serial
/// group but at a tee. Its tees may be open. `sends_elements` is empty, or marks the stages whose elements
/// are worth sending to other ranks.
Plan lower(Term term, const Choices& choices, Target target, std::span<const StageFacts> facts,
           const Constraints& constraints, const std::vector<bool>& sends_elements = {});

} // namespace skc
