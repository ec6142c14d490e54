#pragma once

#include "cost/workload.h"

#include <string_view>
#include <variant>

namespace skc {

/// Totals over one run.
struct StageProfile {
  std::string label;
  std::string fingerprint;
  double items_in = 0;
  double items_out = 0;
  double seconds = 0;
  double cpu_seconds = 0;
  std::optional<double> item_bytes_in;
  std::optional<double> item_bytes_out;
  bool in_lanes = false;
  std::optional<double> lane_speedup{};
  /// Of a stage with state; zero where the profile has none. `seconds` includes none of these.
  double keys = 0;
  double busiest_share = 0;
  double routing_seconds = 0;
  double merge_seconds = 0;
  double serial_seconds = 0;
  double end_seconds = 0;
  double start_seconds = 0;
};

struct EndProfile {
  double items = 0;
  double serial_seconds = 0;
  double parallel_seconds = 0;
  std::optional<double> bytes{};
};

/// What a compiled program's `--profile` wrote.
struct Profile {
  std::vector<StageProfile> stages;
  EndProfile input;
  EndProfile output;
  double threads = 1;
  double workers = 1;
  double tasks = 0;
  std::optional<double> locked_seconds{};
  /// Of a run on several ranks.
  std::optional<double> latency{};
  std::optional<double> bandwidth{};
};

/// The items of the run's stream: those that it read, or that its source sent.
double stream_items(const Profile& profile, bool has_source);

struct ProfileError {
  std::string reason;
};

std::variant<Profile, ProfileError> parse_profile(std::string_view json);

/// Gives the stages of `workload` their measured costs, matching them by name and fingerprint.
/// Returns those that `profile` does not know, or knows with other code; they keep their costs.
std::vector<std::size_t> apply_profile(const Profile& profile, std::span<const std::string> fingerprints,
                                       Workload& workload);

} // namespace skc
