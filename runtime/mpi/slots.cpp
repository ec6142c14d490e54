#include "mpi/slots.h"

#include <algorithm>
#include <utility>

namespace skc::rt::mpi {
namespace {

std::size_t ranks_for(const std::vector<PlacedKernel>& kernels) {
  std::size_t ranks = 1;
  for (const PlacedKernel& kernel : kernels)
    ranks += kernel.may_travel ? kernel.replicas : 0;
  return ranks;
}

} // namespace

Placing place_tuned(const Network& network, const EngineOptions& options, std::vector<unsigned> workers) {
  Placing placing{place_kernels(network, options.shape, options.workers), std::move(workers), {}, {}};
  const std::size_t ranks = placing.workers.size();
  const auto is_open = [](const PlacedKernel& kernel) {
    return kernel.may_travel && !kernel.has_written_width;
  };
  if (std::ranges::any_of(placing.kernels, is_open))
    for (std::size_t rank = 1; rank < ranks; ++rank)
      placing.slots.insert(placing.slots.end(),
                           std::size_t{batches_for_each_remote_worker} * placing.workers[rank],
                           {static_cast<int>(rank), true});
  const std::size_t shared_slots = placing.slots.size();

  // The deal goes on from farm to farm, so that narrow ones do not all crowd the first ranks.
  std::size_t rank = 0;
  for (PlacedKernel& kernel : placing.kernels) {
    placing.first_slots.push_back(is_open(kernel) ? 0 : placing.slots.size());
    if (is_open(kernel)) {
      kernel.remote_replicas = shared_slots;
    } else if (kernel.may_travel) {
      // One replica stays, for the batch that all others wait for.
      for (std::size_t replica = 1; replica < kernel.replicas; ++replica)
        if (rank = (rank + 1) % ranks; rank != 0)
          placing.slots.push_back({static_cast<int>(rank), false});
      kernel.remote_replicas = placing.slots.size() - placing.first_slots.back();
      kernel.replicas -= kernel.remote_replicas;
    }
  }
  return placing;
}

Placing place_as_written(const Network& network, EngineOptions& options, std::vector<unsigned> workers) {
  const std::size_t ranks = workers.size();
  const auto place_at_width = [&](unsigned width) {
    options.workers = width;
    return place_kernels(network, options.shape, options.workers);
  };
  const std::size_t fewest = ranks_for(place_at_width(1));
  if (fewest > ranks)
    throw UsageError("as written, this program needs " + std::to_string(fewest) + " ranks, and it has " +
                     std::to_string(ranks) + "; start it with mpirun -n " + std::to_string(fewest) +
                     ", or build it with --form auto");
  unsigned width = workers.front();
  if (ranks_for(place_at_width(2)) != fewest) {
    width = 1;
    while (ranks_for(place_at_width(width + 1)) <= ranks)
      ++width;
  }

  Placing placing{place_at_width(width), std::move(workers), {}, {}};
  for (PlacedKernel& kernel : placing.kernels) {
    placing.first_slots.push_back(placing.slots.size());
    if (kernel.may_travel)
      // The copies that the others hand on are merged, and ended, on the first rank.
      kernel.remote_replicas = std::exchange(kernel.replicas, kernel.kernel->sharing == SKC_MERGED ? 1 : 0);
    for (std::size_t replica = 0; replica < kernel.remote_replicas; ++replica)
      placing.slots.push_back({static_cast<int>(placing.slots.size() + 1), false});
  }
  return placing;
}

} // namespace skc::rt::mpi
