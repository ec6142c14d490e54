#pragma once

#include "codecs/codec.h"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace skc::rt {

/// Of a stage whose state several workers share. None of its times is a part of the stage's own.
struct StateMeasurement {
  /// With a key: how many were live at the end, and about what share of the uses of shards the busiest had.
  std::optional<std::uint64_t> keys;
  std::optional<double> busiest_share;
  /// Grouping a batch by key, or counting it for a scan.
  double routing_seconds = 0;
  /// Merging copies, shard by shard.
  double merge_seconds = 0;
  /// What one task at a time does.
  double serial_seconds = 0;

  double seconds() const { return routing_seconds + merge_seconds + serial_seconds; }
};

struct StageMeasurement {
  std::string label;
  std::string fingerprint;
  std::uint64_t items_in = 0;
  std::uint64_t items_out = 0;
  /// Summed over all replicas. `cpu_seconds` is less where the stage sleeps or waits.
  double seconds = 0;
  double cpu_seconds = 0;
  /// Mean bytes of an item, arrays included. Absent between fused stages, where items are never stored.
  std::optional<double> item_bytes_in;
  std::optional<double> item_bytes_out;
  bool in_lanes = false;
  /// It has lanes, but no item ran in them.
  bool left_lanes_unused = false;
  std::optional<double> lane_speedup{};
  std::optional<StateMeasurement> state{};
  /// Within a bracket: the items of the stream that reached the outermost.
  std::optional<std::uint64_t> outer_items{};
  /// `items_out`, but where brackets end with this stage, what the outermost of them sent.
  std::uint64_t items_after = 0;
  /// No part of `seconds`: initializers and @start; and @end, with the sorting of keys for it.
  double start_seconds = 0;
  double end_seconds = 0;
};

/// Reading or writing: its serial part, and the parsing or formatting that workers share.
struct EndMeasurement {
  std::uint64_t items = 0;
  std::uint64_t bytes = 0;
  /// CPU time, so waiting for a pipe does not count.
  double serial_seconds = 0;
  double parallel_seconds = 0;
  /// The part of both that went into unpacking or packing.
  double codec_seconds = 0;

  /// With `is_called_by_step`, what the callers spent has already been counted as serial.
  void add(const CodecTimes& times, bool is_called_by_step) {
    const double counted = is_called_by_step ? std::min(times.callers_seconds, serial_seconds) : 0;
    serial_seconds += times.serial_seconds - counted;
    parallel_seconds += times.parallel_seconds;
    codec_seconds = times.serial_seconds + times.parallel_seconds;
  }
};

/// Between two MPI ranks: the seconds that an empty message takes, and bytes a second.
struct LinkMeasurement {
  double latency = 0;
  double bandwidth = 0;
};

struct RankMeasurement {
  /// That it ran. Zero for rank 0.
  std::uint64_t items = 0;
  /// Of the input, that it read and parsed.
  std::uint64_t bytes_read = 0;
};

struct TraceEvent {
  /// An index into `Measurements::step_names`.
  std::uint32_t step = 0;
  std::uint32_t thread = 0;
  std::uint64_t items = 0;
  /// Seconds since the run began.
  double start = 0;
  double duration = 0;
};

struct Measurements {
  double wall_seconds = 0;
  unsigned workers = 0;
  unsigned threads = 0;
  std::vector<StageMeasurement> stages;
  EndMeasurement input;
  EndMeasurement output;
  /// Runs of one step on one batch, and what scheduling them cost.
  std::uint64_t tasks = 0;
  std::uint64_t lock_acquisitions = 0;
  double locked_seconds = 0;
  std::uint64_t peak_bytes_in_flight = 0;
  std::vector<std::string> step_names;
  std::vector<TraceEvent> trace;
  /// Events past the trace's size limit.
  std::uint64_t trace_events_dropped = 0;
  std::optional<LinkMeasurement> link;
  std::vector<RankMeasurement> ranks;
  /// Of tasks and their results.
  std::uint64_t bytes_between_ranks = 0;
};

/// For `--stats`, `--profile` and `--trace`.
std::string stats_text(const Measurements& measurements);
std::string profile_json(const Measurements& measurements);
std::string trace_json(const Measurements& measurements);

} // namespace skc::rt
