#pragma once

#include "plan/lower.h"

namespace skc {

struct BracketUse;

/// The last step of lowering: sets the parts of each kernel.
void plan_parts(Plan& plan, std::span<const StageFacts> facts, const std::vector<bool>& sends_elements);

/// The parts of a bracket's body that several workers run at once: the stateless ones, and one after them
/// that is merged.
std::span<const Part> shared_parts(const Part::Bracket& bracket, std::span<const StageFacts> facts);

/// The `map` or `reduce` directly around a stage, as it was written, or null.
const BracketUse* bracket_with_elements(const Program& program, std::size_t stage);
/// The first stage of that bracket which has state, if it comes before this one. Workers share no elements
/// there.
std::optional<std::size_t> state_before(const Program& program, const BracketUse& bracket, std::size_t stage);

/// The `d` of the `struct skc_in_<d>` that the part takes, and of the `struct skc_out_<d>` that it sends.
std::size_t input_definition(const Program& program, const Part& part);
std::size_t output_definition(const Program& program, const Part& part);

} // namespace skc
