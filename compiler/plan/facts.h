#pragma once

#include "skeleton/parallelism.h"

#include <cstddef>
#include <map>
#include <optional>
#include <string>

namespace skc {

struct Program;

/// What lowering needs to know of a stage. The defaults are those of a stage whose code is not known.
struct StageFacts {
  Parallelism parallelism;
  bool has_key = false;
  /// It has `state`, a key or a window.
  bool declares_state = false;
  /// Of time.
  bool has_window = false;
  /// It has state, and skc or its library made it parallel: the program's author did not.
  bool is_parallel_unasked = false;
  bool is_item_window = false;
  /// It can run in lanes only in the kernel of the window before it.
  bool has_lanes_for_groups = false;
  /// It is merged, and can run in lanes itself.
  bool merges_in_lanes = false;
  bool is_source = false;
  bool is_sink = false;
  /// It is the `> file` of a tee.
  bool writes_tee = false;
  /// It may send several items for one that it takes.
  bool multiplies = false;
  bool may_fault = true;
  bool may_stop = false;
  bool is_first_stdout_writer = false;
  /// Its time for an item, if its code bounds that.
  std::optional<double> bounded_seconds;
  /// Under MPI, as phrases: why it must run on the first rank, why it must if it is farmed, and why its items
  /// cannot be sent.
  std::string tie_to_first_rank;
  std::string tie_of_replicas;
  std::string input_obstacle;
  std::string output_obstacle;
  /// Inside a bracket: why its elements must stay on one rank.
  std::string tie_of_elements = {};
  /// It has hidden state, or is in a serial group.
  bool keeps_order = false;
  /// It may call `skc_fail` or end the process.
  bool can_fail = false;
  bool gains_by_lanes = false;
  /// As in `StageUse`.
  std::map<std::size_t, std::size_t> opens = {};
  std::map<std::size_t, std::size_t> closes = {};
};

StageFacts facts_of(const Program& program, std::size_t stage);

} // namespace skc
