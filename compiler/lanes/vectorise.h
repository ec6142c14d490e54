#pragma once

#include "lanes/lane_code.h"

#include <cstdint>
#include <optional>

namespace clang {
class FunctionDecl;
} // namespace clang

namespace skc::lanes {

/// A stateless stage, as the analysis's check unit spells it.
struct CheckedItem {
  /// Its parameters are the stage's arguments. It declares the ports, and ends with the body in braces.
  const clang::FunctionDecl* item = nullptr;
  /// It begins by declaring a variable for each argument, with the value that this use gives it.
  const clang::FunctionDecl* use = nullptr;
  /// The tags of the structs that have a member for each port.
  std::string input;
  std::string output;
  /// Set if its inputs are the groups of a `window[n]`: the step, or 0 if that is no constant.
  std::optional<std::uint64_t> window_step = {};
};

/// Rewrites the stage as the C function `name`, for the CPU that Clang was given.
LaneCode vectorise(const CheckedItem& stage, const std::string& name);

} // namespace skc::lanes
