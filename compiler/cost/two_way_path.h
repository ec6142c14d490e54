#pragma once

#include "skeleton/term.h"

#include <algorithm>
#include <array>
#include <vector>

namespace skc {

/// The cheapest way through a run of stages when each runs in one of two ways, 0 or 1, and a change of way
/// has a price.
class TwoWayPath {
public:
  /// Indexed by way.
  using Prices = std::array<double, 2>;

  explicit TwoWayPath(Prices start) : cost_(start) {}

  /// `entering` is the price of changing to a way just before the stage.
  void add_stage(Prices entering, Prices running) {
    const Prices changed{cost_[1] + entering[0], cost_[0] + entering[1]};
    changes_.push_back({changed[0] < cost_[0], changed[1] < cost_[1]});
    cost_ = {std::min(cost_[0], changed[0]) + running[0], std::min(cost_[1], changed[1]) + running[1]};
  }

  /// Of the cheapest path that ends in each way.
  Prices cost() const { return cost_; }

  /// Writes the way of each stage that was added, which are `stages`, on the path that ends in `way`.
  void trace(bool way, StageRange stages, std::vector<bool>& ways) const {
    for (std::size_t stage = stages.last + 1; stage-- > stages.first;) {
      ways[stage] = way;
      way = way != changes_[stage - stages.first][way ? 1 : 0];
    }
  }

private:
  Prices cost_;
  std::vector<std::array<bool, 2>> changes_;
};

} // namespace skc
