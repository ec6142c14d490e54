#pragma once

#include <skc/network.h>

#include <vector>

namespace skc::rt {

/// A process network that owns its parts.
struct Network {
  explicit Network(const net::Node& node)
      : kernel(node.kernel), is_farm(node.is_farm), width(node.width), may_travel(node.may_travel) {
    for (const net::Node& part : node.parts)
      parts.emplace_back(part);
  }

  const skc_kernel* kernel;
  bool is_farm;
  /// Zero for a farm as wide as `-j`.
  unsigned width;
  bool may_travel;
  std::vector<Network> parts;
};

struct PlacedKernel {
  const skc_kernel* kernel = nullptr;
  std::size_t replicas = 1;
  bool has_written_width = false;
  /// Whether it may run in other processes, and the further replicas that do.
  bool may_travel = false;
  std::size_t remote_replicas = 0;
  /// As written, a batch stays in its replica of a farm from one kernel to the next. See Step::channels.
  std::size_t channels = 1;
};

/// In stream order. `workers` is the width of farms that have none written.
std::vector<PlacedKernel> place_kernels(const Network& network, net::Template shape = net::Template::tuned,
                                        unsigned workers = 1);

bool may_stop(const Network& network);

/// How many of this process's threads may run kernels at once. Throws Failure if that is too many.
unsigned count_workers(const std::vector<PlacedKernel>& kernels, net::Template shape, unsigned workers);

} // namespace skc::rt
