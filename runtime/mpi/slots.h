#pragma once

#include "engine/engine.h"

namespace skc::rt::mpi {

/// A thread on another rank. It has one task at a time, and a replica of each kernel that it runs.
struct Slot {
  int rank = 0;
  /// It runs any farm with no written width. A rank has more of these than workers, so that its next batch
  /// travels while it computes.
  bool is_shared = false;
};

/// Where the replicas of a program's kernels are.
struct Placing {
  /// As `place_kernels` gave them, but `replicas` counts those on rank 0 only.
  std::vector<PlacedKernel> kernels;
  /// For each rank.
  std::vector<unsigned> workers;
  /// The shared ones come first.
  std::vector<Slot> slots;
  /// For each kernel: its remote replicas are in the slots from this one on.
  std::vector<std::size_t> first_slots;
};

/// Every farm that may travel spans all ranks. A written width is dealt out among them.
Placing place_tuned(const Network& network, const EngineOptions& options, std::vector<unsigned> workers);

/// A rank for each node of the network. It sets `options.workers`, the unwritten width, to the largest that
/// fits. Throws UsageError if there are too few ranks.
Placing place_as_written(const Network& network, EngineOptions& options, std::vector<unsigned> workers);

} // namespace skc::rt::mpi
