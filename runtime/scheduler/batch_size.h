// How large batches are. The cost model includes this too, so that it prices the batches that run.
#pragma once

#include <algorithm>
#include <cstddef>

namespace skc::rt {

inline constexpr std::size_t default_max_memory = std::size_t{64} << 20;

/// A batch ends at whichever of these it reaches first, and holds one item at least.
struct BatchSize {
  std::size_t bytes;
  double seconds;
  /// Of a regular file, for one worker to load and parse.
  std::size_t range_bytes;
  /// The same where other ranks read too, for a batch that outlasts a round trip.
  std::size_t shared_range_bytes = 0;
};

/// Larger and longer with many workers, so that the scheduler's lock is taken no more often.
constexpr BatchSize batch_size_for(std::size_t workers, std::size_t max_memory = default_max_memory) {
  const std::size_t share = std::max<std::size_t>(max_memory / (4 * workers), 4 << 10);
  return {std::min(share, std::clamp<std::size_t>(workers, 8, 32) * (8 << 10)),
          std::clamp(25e-6 * static_cast<double>(workers), 200e-6, 25e-3),
          std::min<std::size_t>(share, 512 << 10), std::min<std::size_t>(share, 4 << 20)};
}

/// A worker on another rank has one batch on its way while it computes another.
inline constexpr unsigned batches_for_each_remote_worker = 2;

/// Long enough to outlast a round trip, and to keep the first rank's rate of messages level as ranks are
/// added.
constexpr double remote_batch_seconds(std::size_t remote_batches) {
  return std::clamp(100e-6 * static_cast<double>(remote_batches), 4e-3, 0.2);
}

} // namespace skc::rt
