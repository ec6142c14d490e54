#include "engine/network.h"

#include "failure.h"
#include "process/options.h"

#include <algorithm>

namespace skc::rt {
namespace {

class KernelLister {
public:
  KernelLister(bool as_written, unsigned workers) : as_written_(as_written), workers_(workers) {}

  /// As written, farms within farms multiply. The tuned template has one set of `-j` workers for them all.
  void add(const Network& node, PlacedKernel around, bool is_in_open_farm) {
    const std::size_t outer_replicas = around.replicas;
    if (node.is_farm) {
      around.replicas *= node.width != 0 ? node.width : as_written_ || !is_in_open_farm ? workers_ : 1;
      around.replicas = std::min<std::size_t>(around.replicas, UINT32_MAX);
      around.has_written_width |= node.width != 0;
      is_in_open_farm |= node.width == 0;
    }
    if (node.kernel != nullptr) {
      kernels.push_back({node.kernel, around.replicas, around.has_written_width, node.may_travel});
      // Replicas that share state take their batches from one queue, and leave them in one.
      const bool is_apart = node.kernel->sharing == SKC_UNSHARED;
      kernels.back().channels = as_written_ && is_apart ? shared_replicas_ : 1;
      shared_replicas_ = is_apart && !node.kernel->may_stop ? around.replicas : 1;
    }
    for (const Network& part : node.parts)
      add(part, around, is_in_open_farm);
    shared_replicas_ = std::min(shared_replicas_, outer_replicas);
  }

  std::vector<PlacedKernel> kernels;

private:
  bool as_written_;
  unsigned workers_;
  /// Of the farms that hold both the last kernel and the next.
  std::size_t shared_replicas_ = 1;
};

} // namespace

std::vector<PlacedKernel> place_kernels(const Network& network, net::Template shape, unsigned workers) {
  KernelLister lister(shape == net::Template::threads_as_written, workers);
  lister.add(network, {}, false);
  return std::move(lister.kernels);
}

bool may_stop(const Network& network) {
  return network.kernel != nullptr ? network.kernel->may_stop : std::ranges::any_of(network.parts, may_stop);
}

unsigned count_workers(const std::vector<PlacedKernel>& kernels, net::Template shape, unsigned workers) {
  const bool as_written = shape == net::Template::threads_as_written;
  std::size_t written = 0;
  for (const PlacedKernel& kernel : kernels)
    if (as_written || kernel.has_written_width)
      written += kernel.replicas;
  if (written > max_threads)
    throw Failure("this process network needs " + std::to_string(written) + " threads, and the limit is " +
                  std::to_string(max_threads) + "; lower -j or the farms' widths");
  return static_cast<unsigned>(std::min<std::size_t>((as_written ? 0 : workers) + written, max_threads));
}

} // namespace skc::rt
