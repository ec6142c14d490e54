#pragma once

#include <skc/network.h>

#include <vector>

namespace skc::rt {

/// A process network that owns its parts.
struct Layout {
  explicit Layout(const net::Node& node) : kernel(node.kernel), is_farm(node.is_farm), width(node.width) {
    for (const net::Node& part : node.parts)
      parts.emplace_back(part);
  }

  const skc_kernel* kernel;
  bool is_farm;
  /// Zero for a farm as wide as `-j`.
  unsigned width;
  std::vector<Layout> parts;
};

} // namespace skc::rt
