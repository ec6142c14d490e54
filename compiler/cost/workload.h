#pragma once

#include "cost/constants.h"
#include "plan/facts.h"
#include "skeleton/constraints.h"

#include <optional>
#include <string>
#include <vector>

namespace skc {

enum class CostSource { profile, declared, estimated };

/// Of a stage with state. Times are seconds for each item that it takes.
struct StateCost {
  /// Of one copy, without its key.
  double bytes = 0;
  bool has_arrays = false;
  /// It sends nothing until its input has ended.
  bool holds_back = false;
  /// It has a key, and an `@end` to run in their order.
  bool sorts = false;
  /// Of the whole stream. A stage with no key has one.
  double items = constants::stream_items;
  double keys = 1;
  /// The part of `t_seq` that is spent in `@end`, and in sorting for it.
  double ending = 0;

  // The rest are measured, or else zero. The times are no part of `t_seq`.
  double profiled_workers = 0;
  double busiest_share = 0;
  /// Routing, or a scan's counting pass.
  double routing = 0;
  double merging = 0;
  double serial = 0;
};

/// Times are seconds for each item that the stage takes; for a source, for each that it emits.
struct StageCost {
  std::string name;
  StageFacts facts;
  /// On one thread, without lanes.
  double t_seq = 0;
  /// The part of `t_seq` that needs no core.
  double t_wait = 0;
  /// Where absent, the model derives them from the item's size.
  std::optional<double> t_in;
  std::optional<double> t_out;
  double bytes_in = 8;
  double bytes_out = 8;
  /// Items sent for each one taken.
  double selectivity = 1;
  CostSource source = CostSource::declared;
  /// `t_seq` rests on a guess, so the real cost may be of any size.
  bool is_guess = false;
  /// Above 1 if the stage can run in vector lanes and gains by it.
  double lane_speedup = 1;
  StateCost state;
  /// Of a stage inside a bracket, seen from outside: how many workers can share its time for one item.
  double element_width = 1;
  /// From a profile, for the whole run: `@start`, and an `@end` whose state cannot grow with the stream.
  double t_start = 0;
  double t_end_once = 0;
  /// Any other `@end` is a part of `t_seq`.
  double t_end_spread = 0;

  double t_of_item() const { return t_seq - t_end_spread; }
  double t_end_in_all() const { return t_end_once + t_end_spread * state.items; }

  /// It has state, and is keyed, merged or a scan.
  bool can_share_state() const {
    return may_replicate(facts.parallelism) && !is_stateless(facts.parallelism);
  }
};

/// A `map`, `reduce` or `loop` as it was written.
struct BracketCost {
  BracketKind kind = BracketKind::map;
  StageRange stages;
  std::size_t depth = 0;
  bool is_over_arrays = true;
  /// It takes several arrays, whose lengths may differ.
  bool compares_lengths = false;
  /// Elements or rounds, for each item that it takes.
  double runs = constants::array_length;
  bool is_guess = true;
  /// A profile gives only the product of its runs and those of a bracket around or within it.
  bool is_apportioned = false;
  /// Items sent for each one taken.
  double selectivity = 1;
  /// Of its items, where a profile has them.
  std::optional<double> bytes_in = {};
  std::optional<double> bytes_out = {};
};

/// Reading or writing, in seconds for each item read or written.
struct StreamEnd {
  double serial = 0;
  /// Loading and parsing, or formatting, which the workers share.
  double parallel = 0;
  /// Of the file, for each item.
  double bytes = 0;
};

/// The ranks of `--target mpi`. The defaults are those of 10 Gbit/s Ethernet.
struct Cluster {
  /// Seconds for an empty message, one way; and bytes a second.
  double latency = 25e-6;
  double bandwidth = 1.25e9;
  unsigned pes_per_rank = 1;
};

/// All that the models know of a program.
struct Workload {
  std::vector<StageCost> stages;
  std::vector<StageRange> serial_groups;
  /// An outer one before those it holds.
  std::vector<BracketCost> brackets;
  /// The same. The last stage of each stands for its file: `t_seq` is the time to copy and format an item
  /// that the tee takes, and `state.serial` the time to write it.
  std::vector<StageRange> tees;
  StreamEnd input;
  StreamEnd output;
  /// Seconds under the scheduler's lock for each task.
  double task_locked = constants::task_locked;
  std::optional<Cluster> cluster;
  /// The length of the stream, if it is known; and whether the user gave it, not a profile.
  std::optional<double> items;
  bool are_items_given = false;

  /// The time of a run that does not depend on the length of its stream.
  double fixed_time() const;
  bool rests_on_guess() const;
  bool has_source() const { return stages.front().facts.is_source; }
  bool has_sink() const { return stages.back().facts.is_sink; }
  /// Sets `tees`, and `brackets` with guesses for their lengths.
  void note_brackets(const Term& written);
  Constraints constraints() const;
  std::vector<std::string> names() const;
  /// How many items each stage takes for one that its outermost bracket does; 1 outside brackets.
  std::vector<double> runs_per_item() const;
  /// How many items each stage takes for one item of the stream, then how many the last sends.
  std::vector<double> frequencies() const;
};

} // namespace skc
