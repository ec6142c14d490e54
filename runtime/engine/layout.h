#pragma once

#include <skc/network.h>

#include <vector>

namespace skc::rt {

/// A process network that owns its parts.
struct Layout {
  explicit Layout(const net::Node& node)
      : kernel(node.kernel), is_farm(node.is_farm), width(node.width), may_travel(node.may_travel) {
    for (const net::Node& part : node.parts)
      parts.emplace_back(part);
  }

  const skc_kernel* kernel;
  bool is_farm;
  /// Zero for a farm as wide as `-j`.
  unsigned width;
  bool may_travel;
  std::vector<Layout> parts;
};

struct PlacedKernel {
  const skc_kernel* kernel = nullptr;
  std::size_t replicas = 1;
  bool has_written_width = false;
  /// Whether it may run in other processes, and the further replicas that do.
  bool may_travel = false;
  std::size_t remote_replicas = 0;
};

} // namespace skc::rt
