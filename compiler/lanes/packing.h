#pragma once

#include "lanes/ir.h"

namespace skc::lanes {

/// What the CPU that a program is built for can do. It affects speed only: the C runs anywhere.
struct VectorUnit {
  unsigned bytes = 16;
  unsigned registers = 16;
  /// SSE4.2 or its like: 64-bit comparisons, 32-bit products, rounding.
  bool is_complete = false;
  /// AVX-512: products, conversions and arithmetic shifts of 64-bit integers.
  bool has_long_arithmetic = false;
  bool fuses = false;
};

/// How a group of items lies in vectors.
struct Packing {
  /// One vector register holds a value of this size for each lane: 4 or 8.
  unsigned lane_bytes = 8;
  /// Independent vectors that each operation handles, to hide its latency.
  unsigned vectors = 1;
  /// Estimated scalar time over time in lanes.
  double speedup = 0;
};

/// Whether one instruction can do this read for a vector of lanes.
bool is_gather(const Function& function, const Statement& statement, unsigned lane_bytes);

/// The packing with the best estimate. `find_divergence` must have run. Throws Obstacle.
Packing choose_packing(const Function& function, const VectorUnit& unit);

} // namespace skc::lanes
