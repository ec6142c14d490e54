#include "mpi/seating.h"

#include <algorithm>

namespace skc::rt::mpi {
namespace {

constexpr unsigned seats_for_each_worker = 2;

std::size_t ranks_for(const std::vector<PlacedKernel>& kernels) {
  std::size_t ranks = 1;
  for (const PlacedKernel& kernel : kernels)
    ranks += kernel.may_travel ? kernel.replicas : 0;
  return ranks;
}

} // namespace

Seating seat_tuned(const Layout& layout, const EngineOptions& options, std::vector<unsigned> workers) {
  Seating seating{place_kernels(layout, options), std::move(workers), {}, {}};
  const std::size_t ranks = seating.workers.size();
  const auto is_open = [](const PlacedKernel& kernel) {
    return kernel.may_travel && !kernel.has_written_width;
  };
  if (std::ranges::any_of(seating.kernels, is_open))
    for (std::size_t rank = 1; rank < ranks; ++rank)
      seating.seats.insert(seating.seats.end(), std::size_t{seats_for_each_worker} * seating.workers[rank],
                           {static_cast<int>(rank), true});
  const std::size_t shared_seats = seating.seats.size();

  // The deal goes on from farm to farm, so that narrow ones do not all crowd the first ranks.
  std::size_t rank = 0;
  for (PlacedKernel& kernel : seating.kernels) {
    seating.first_seats.push_back(is_open(kernel) ? 0 : seating.seats.size());
    if (is_open(kernel)) {
      kernel.remote_replicas = shared_seats;
    } else if (kernel.may_travel) {
      // One replica stays, for the batch that all others wait for.
      for (std::size_t replica = 1; replica < kernel.replicas; ++replica)
        if (rank = (rank + 1) % ranks; rank != 0)
          seating.seats.push_back({static_cast<int>(rank), false});
      kernel.remote_replicas = seating.seats.size() - seating.first_seats.back();
      kernel.replicas -= kernel.remote_replicas;
    }
  }
  return seating;
}

Seating seat_as_written(const Layout& layout, EngineOptions& options, std::vector<unsigned> workers) {
  const std::size_t ranks = workers.size();
  const auto place_at_width = [&](unsigned width) {
    options.workers = width;
    return place_kernels(layout, options);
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

  Seating seating{place_at_width(width), std::move(workers), {}, {}};
  for (PlacedKernel& kernel : seating.kernels) {
    seating.first_seats.push_back(seating.seats.size());
    if (kernel.may_travel)
      std::swap(kernel.replicas, kernel.remote_replicas);
    for (std::size_t replica = 0; replica < kernel.remote_replicas; ++replica)
      seating.seats.push_back({static_cast<int>(seating.seats.size() + 1), false});
  }
  return seating;
}

} // namespace skc::rt::mpi
