#pragma once

#include "lanes/lane_code.h"

#include <cstdint>
#include <optional>

namespace clang {
class Expr;
class FunctionDecl;
class Stmt;
class VarDecl;
} // namespace clang

namespace skc::lanes {

/// A statement that changes a merged stage's state.
struct Accumulation {
  enum class Kind { add, bit_or, bit_and, bit_xor, minimum, maximum, exact_sum };

  Kind kind = Kind::add;
  const clang::Stmt* statement = nullptr;
  /// What it changes, or the address of an `skc_sum`.
  const clang::Expr* target = nullptr;
};

/// A stage, as the analysis's check unit spells it.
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
  /// Of a merged stage, whose `@item` sends nothing: the declarations of its state in `item`, and all that
  /// changes them.
  std::vector<const clang::VarDecl*> state = {};
  std::vector<Accumulation> accumulations = {};
  /// Its first input is a bracket's index. The others are shared ports, and so the same in every lane.
  bool takes_indices = false;
};

/// Rewrites the stage as the C function `name`, for the CPU that Clang was given.
LaneCode vectorise(const CheckedItem& stage, const std::string& name);

} // namespace skc::lanes
