#pragma once

#include "engine/engine.h"

namespace skc::rt::mpi {

/// A thread on another rank. It has one task at a time, and a replica of each kernel that it runs.
struct Seat {
  int rank = 0;
  /// It runs any farm with no written width. A rank has more of these than workers, so that its next batch
  /// travels while it computes.
  bool is_shared = false;
};

/// Where the replicas of a program's kernels are.
struct Seating {
  /// As `place_kernels` gave them, but `replicas` counts those on rank 0 only.
  std::vector<PlacedKernel> kernels;
  /// For each rank.
  std::vector<unsigned> workers;
  /// The shared ones come first.
  std::vector<Seat> seats;
  /// For each kernel: its remote replicas are in the seats from this one on.
  std::vector<std::size_t> first_seats;
};

/// Every farm that may travel spans all ranks. A written width is dealt out among them.
Seating seat_tuned(const Layout& layout, const EngineOptions& options, std::vector<unsigned> workers);

/// A rank for each node of the network. It sets `options.workers`, the unwritten width, to the largest that
/// fits. Throws UsageError if there are too few ranks.
Seating seat_as_written(const Layout& layout, EngineOptions& options, std::vector<unsigned> workers);

} // namespace skc::rt::mpi
