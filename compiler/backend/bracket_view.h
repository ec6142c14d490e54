#pragma once

#include "backend/stage_view.h"

namespace skc {

/// What a bracket's first parts pass along with each item, for the last of them to use.
enum class Place {
  none,
  /// A record for the body's one result, which the loop over the elements then stores.
  result,
  /// A copy of the last one's state, which that loop keeps among its own variables.
  state,
  /// The item for a loop's next round.
  round,
};

/// What the generators of one bracket's C need to know about it.
struct BracketView {
  BracketView(const Program& whole, const Kernel& its_kernel, const Part& its_part);

  const Program& program;
  const Kernel& kernel;
  const Part& part;
  const Part::Bracket& bracket;
  /// Among the kernel's, outer before inner.
  std::size_t number;

  StageView as_stage() const { return {program, kernel, part}; }
  StageView body(std::size_t place) const { return {program, kernel, bracket.body[place]}; }
  StageView last() const { return body(bracket.body.size() - 1); }

  bool is_loop() const { return bracket.kind == BracketKind::loop; }
  bool is_reduce() const { return bracket.kind == BracketKind::reduce; }
  bool has_index() const;
  bool may_stop() const;
  /// Where each of its outputs comes from.
  const std::vector<CheckedBracket::Output>& outputs() const {
    return program.brackets[bracket.closes].outputs;
  }
  /// Those that the body makes.
  std::vector<CheckedBracket::Output> results() const;
  bool results_hold_arrays() const;

  /// How many of the body's first parts take ranges of elements on several workers.
  std::size_t shared_parts() const;
  /// The last of those is a stage whose copies are merged.
  bool merges() const;
  /// What they send waits for the rest of the body, or for a reduce to count it.
  bool has_waiting_items() const;
  Place place() const;
  /// How many of the body's first parts are given that.
  std::size_t parts_with_place() const;
  /// It is the last part of a map that joins all its results, so it adds them there itself.
  bool fills_columns_around() const;
  /// The first stages of its body, if they run in lanes.
  std::optional<StageRange> lane_stages() const;
  bool elements_travel() const;
  /// For an element; or 0.
  double bounded_seconds() const;
  /// Such as `the map at blur.p3l:9:1`, for the bracket that takes the item or the one that sends the result.
  std::string name(std::size_t written) const;
};

/// Outer before inner.
std::vector<const Part*> bracket_parts_of(std::span<const Part> parts);

} // namespace skc
