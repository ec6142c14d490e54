// What it costs to run a stage with state in a farm, beyond running it in one copy.
#pragma once

#include "cost/workload.h"

#include <algorithm>

namespace skc {

/// How a farm runs the stage.
struct SharedRun {
  double replicas = 1;
  /// For each item that the stage takes: here, and in the run that was profiled.
  double batches = 1;
  double profiled_batches = 1;
  /// Its replicas are on other ranks, so their copies come back with each batch.
  bool is_remote = false;
};

/// Seconds for each item.
struct SharingCost {
  /// CPU time that any replica spends: on routing, or on a scan's counting pass.
  double routing = 0;
  /// CPU time on the shared state: merging copies, and taking turns.
  double merging = 0;
  /// What no replicas share while the stream runs: the turns, and the busiest key's work.
  double turns = 0;
  double busiest_key = 0;
  /// What one thread does after the last item: merging or preparing the sort, and the `@end` of an only copy.
  double last_merging = 0;
  double last_end = 0;
  /// Not seconds: the copies that replicas hand on for each item, and the tasks that adds to a batch.
  double copies = 0;
  double tasks = 0;

  /// `last_end` is part of T_seq.
  double work() const { return routing + merging + last_merging; }
  double floor() const { return std::max({turns, busiest_key, last_merging + last_end}); }
};

/// For each item of a stream that gives the stage `frequency` items. All zero unless it is keyed, merged or a
/// scan.
SharingCost sharing_cost(const StageCost& stage, const SharedRun& run, double frequency = 1);

} // namespace skc
