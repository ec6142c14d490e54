#pragma once

#include <cstddef>

/// Whether lanes really pay depends on the data: on how much trip counts differ, and how often the lanes give
/// up. So each replica of a lane kernel now and then runs one tile both ways, and follows what it finds.
struct skc_lane_trials {
  /// A trial may take one part in this many of the time.
  static constexpr double spacing = 100;

  bool prefers_scalar() const { return losses_in_a_row >= 2 && lane_seconds > scalar_seconds; }
  bool is_due() const { return trial_seconds > 0 && seconds_since_trial > spacing * trial_seconds; }

  void record(double in_lanes, double scalar) {
    constexpr double memory = 0.8;
    lane_seconds = memory * lane_seconds + in_lanes;
    scalar_seconds = memory * scalar_seconds + scalar;
    all_lane_seconds += in_lanes;
    all_scalar_seconds += scalar;
    // One loss may be noise, and a loss on cheap items says little about the dear ones.
    losses_in_a_row = in_lanes > scalar ? losses_in_a_row + 1 : 0;
    trial_seconds = in_lanes + scalar;
    seconds_since_trial = 0;
    ++count;
  }

  std::size_t count = 0;
  double lane_seconds = 0;
  double scalar_seconds = 0;
  /// The same with nothing forgotten, for a profile.
  double all_lane_seconds = 0;
  double all_scalar_seconds = 0;
  unsigned losses_in_a_row = 0;
  /// What the next trial is expected to take. Zero until the first batch has been timed.
  double trial_seconds = 0;
  double seconds_since_trial = 0;
  /// What a merged stage behind the lanes takes for an item. The scalar side of a trial includes that.
  double taking_seconds = 0;
  std::size_t takings = 0;
  /// The stages that have run in lanes at all, from the first to before the end.
  std::size_t first_stage = 0;
  std::size_t end_of_stages = 0;
};
