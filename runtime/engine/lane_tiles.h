#pragma once

#include "scheduler/clock.h"

#include <skc/lane_kernel.h>

#include <cstddef>

namespace skc::rt {

struct TileOptions {
  /// Where profiles and messages look for the stage that is running.
  skc_run& watched;
  std::size_t fewest_tiles = 1;
  /// For the time between trials.
  double (*clock)() = wall_seconds;
  /// See skc_lane_stage.
  const void* shared = nullptr;
};

/// Takes the run's input through the kernel's stages.
void run_in_tiles(skc_run& run, const skc_lane_kernel& kernel, const TileOptions& options);

} // namespace skc::rt
