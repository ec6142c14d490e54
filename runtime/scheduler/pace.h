#pragma once

#include "scheduler/batch_size.h"

#include <bit>

namespace skc::rt {

/// How many items a step takes, and makes, in one go. Both follow measured time, and grow by steps, since a
/// few cheap items say little about the next.
class Pace {
public:
  std::size_t items_to_take(std::size_t grain) const { return std::max(taken_ - taken_ % grain, grain); }
  /// A power of two divides evenly among vector lanes.
  std::size_t items_to_make() const { return std::bit_floor(made_); }

  void note_taken(const BatchSize& size, std::size_t items, double seconds, std::size_t bytes_made) {
    taken_ = fitting(size, taken_, items, seconds, bytes_made);
  }
  void note_made(const BatchSize& size, std::size_t items, double seconds) {
    made_ = fitting(size, made_, items, seconds, 0);
  }
  void note_slow_item() { taken_ = 1; }

private:
  /// How many items would fill a batch's time or its bytes, given what `items` just took.
  static std::size_t fitting(const BatchSize& size, std::size_t current, std::size_t items, double seconds,
                             std::size_t bytes) {
    const double scale = std::min(size.seconds / std::max(seconds, 1e-9),
                                  static_cast<double>(size.bytes) / static_cast<double>(bytes + 1));
    return std::min(static_cast<std::size_t>(static_cast<double>(items) * scale) + 1,
                    std::max(current, 4 * items));
  }

  std::size_t taken_ = 1;
  std::size_t made_ = 1;
};

} // namespace skc::rt
