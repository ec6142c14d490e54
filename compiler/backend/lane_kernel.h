#pragma once

#include "backend/bracket_view.h"

namespace skc {

/// The C functions of all stages that run in lanes, each once.
std::string lane_functions(const Program& program, const Plan& plan);

/// The routine `name` of a kernel in lanes. It falls back on the function `scalar`, and gives its results to
/// `taker` unless that is "0".
std::string lane_kernel(const Program& program, const Kernel& kernel, std::string_view name,
                        std::string_view scalar, std::string_view taker);

/// A C constant: the number of items on whose multiples the kernel is fastest.
std::string grain_of(const Program& program, std::optional<StageRange> in_lanes);

/// Defines `name`, the `elements` of a bracket whose first stages run in lanes. `scalar` does the same
/// without, and `taker` takes a tile of their results through the rest of the body.
std::string elements_in_lanes(const BracketView& view, std::string_view name, std::string_view scalar,
                              std::string_view taker);

/// Defines the function by which lane kernels learn whether they may run. It goes after all the user's code.
std::string macro_check(const Program& program);

/// The function that takes a tile's results into the state of a merged stage in lanes.
std::string note_taker(const StageView& stage, std::string_view name);

} // namespace skc
