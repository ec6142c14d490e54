#include "cost/profile.h"

#include "cost/bracket_costs.h"
#include "cost/constants.h"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <deque>
#include <map>

namespace skc {
namespace {

using Json = nlohmann::json;

constexpr int newest_version = 1;
/// With fewer, the time under the lock is mostly that of starting the run.
constexpr double fewest_telling_tasks = 100;
constexpr double most_workers = 1e6;

struct Damage : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// An object of the profile, with its place for messages.
class Record {
public:
  Record(const Json& json, std::string place) : json_(json), place_(std::move(place)) {
    if (!json.is_object())
      throw Damage(fmt::format("{} is not an object", place_));
  }

  const Json* find(const char* key) const {
    const auto found = json_.find(key);
    return found == json_.end() || found->is_null() ? nullptr : &*found;
  }

  const Json& get(const char* key, Json::value_t type, const char* wanted) const {
    const Json* value = find(key);
    if (value == nullptr || value->type() != type)
      fail(key, wanted);
    return *value;
  }

  std::string text(const char* key) const {
    return get(key, Json::value_t::string, "a string").get<std::string>();
  }

  bool flag(const char* key) const {
    return find(key) != nullptr && get(key, Json::value_t::boolean, "true or false").get<bool>();
  }

  double number(const char* key) const {
    const Json* value = find(key);
    if (value == nullptr || !value->is_number() ||
        !(value->get<double>() >= 0 && value->get<double>() < 1e20))
      fail(key, "a number from 0 to 1e20");
    return value->get<double>();
  }

  std::optional<double> optional_number(const char* key) const {
    return find(key) != nullptr ? std::optional(number(key)) : std::nullopt;
  }

private:
  [[noreturn]] void fail(const char* key, const char* wanted) const {
    throw Damage(fmt::format("{} needs \"{}\" to be {}", place_, key, wanted));
  }

  const Json& json_;
  std::string place_;
};

EndProfile read_end(const Record& profile, const char* key) {
  const Json* json = profile.find(key);
  if (json == nullptr)
    return {};
  const Record end(*json, fmt::format("\"{}\"", key));
  return {end.number("items"), end.number("serial_seconds"), end.number("parallel_seconds"),
          end.optional_number("bytes")};
}

StageProfile read_stage(const Record& stage) {
  const auto or_zero = [&](const char* key) { return stage.optional_number(key).value_or(0); };
  return {.label = stage.text("label"),
          .fingerprint = stage.text("fingerprint"),
          .items_in = stage.number("items_in"),
          .items_out = stage.number("items_out"),
          .seconds = stage.number("seconds"),
          .cpu_seconds = stage.number("cpu_seconds"),
          .item_bytes_in = stage.optional_number("item_bytes_in"),
          .item_bytes_out = stage.optional_number("item_bytes_out"),
          .in_lanes = stage.flag("in_lanes") && !stage.flag("lanes_unused"),
          .lane_speedup = stage.optional_number("lane_speedup"),
          .keys = or_zero("keys"),
          .busiest_share = std::min(or_zero("busiest_share"), 1.0),
          .routing_seconds = or_zero("routing_seconds"),
          .merge_seconds = or_zero("merge_seconds"),
          .serial_seconds = or_zero("serial_seconds"),
          .end_seconds = or_zero("end_seconds"),
          .start_seconds = or_zero("start_seconds")};
}

Profile read_profile(const Json& json) {
  const Record record(json, "the file");
  const Json* format = record.find("format");
  if (format == nullptr || *format != "skc-profile")
    throw Damage("it was not written by a compiled program's --profile");
  if (const double version = record.number("version"); version != newest_version)
    throw Damage(fmt::format("it has version {}, and this skc reads version {}", version, newest_version));
  Profile profile{{},
                  read_end(record, "input"),
                  read_end(record, "output"),
                  record.optional_number("threads").value_or(1)};
  profile.workers = std::clamp(record.optional_number("workers").value_or(1), 1.0, most_workers);
  profile.tasks = record.optional_number("tasks").value_or(0);
  profile.locked_seconds = record.optional_number("locked_seconds");
  profile.latency = record.optional_number("latency");
  profile.bandwidth = record.optional_number("bandwidth");
  if (profile.bandwidth && *profile.bandwidth < 1)
    throw Damage("the file needs \"bandwidth\" to be at least 1");
  for (const Json& entry : record.get("stages", Json::value_t::array, "a list"))
    profile.stages.push_back(read_stage({entry, fmt::format("stage {}", profile.stages.size() + 1)}));
  return profile;
}

void apply_to_state(const StageProfile& measured, double items, double workers, StageCost& stage) {
  // Routing and @end are timed by the wall clock, so they lost their core about as much as the items did.
  const bool lost_core =
      stage.t_wait == 0 && measured.cpu_seconds > 0 && measured.cpu_seconds < measured.seconds;
  const double on_cpu = lost_core ? measured.cpu_seconds / measured.seconds : 1;
  StateCost& state = stage.state;
  state.items = items;
  // A stage that closes its copies may have none left at the end.
  state.keys = std::min(measured.keys >= 1 ? measured.keys : state.keys, items);
  const bool may_grow =
      measured.keys >= 1 || stage.facts.has_key || stage.facts.has_window || state.has_arrays;
  stage.t_start = measured.start_seconds;
  stage.t_end_once = may_grow ? 0 : measured.end_seconds;
  stage.t_end_spread = may_grow ? on_cpu * measured.end_seconds / items : 0;
  // A serial stage's @end overlaps with nothing of its own, so the models need not tell it apart.
  state.ending = stage.can_share_state() ? stage.t_end_spread : 0;
  state.profiled_workers = workers;
  state.busiest_share = measured.busiest_share;
  state.routing = on_cpu * measured.routing_seconds / items;
  state.merging = measured.merge_seconds / items;
  state.serial = measured.serial_seconds / items;
}

void apply_to_stage(const StageProfile& measured, bool is_source, const Profile& profile, StageCost& stage) {
  const double items = is_source ? measured.items_out : measured.items_in;
  if (items < 1)
    return;
  // A stage too short for the clock still costs something.
  constexpr double shortest = 1e-11;
  const double cpu = std::min(measured.cpu_seconds, measured.seconds) / items;
  // Time off the CPU may be a wait for a core. Where the code shows no waiting, it counts only if there is
  // far more of it than the run's own threads explain.
  const double idle = measured.seconds / items - cpu;
  stage.t_wait = stage.t_wait > 0 || idle > cpu * (profile.threads + 4) ? idle : 0;
  stage.selectivity = measured.items_out / items;
  stage.bytes_in = measured.item_bytes_in.value_or(stage.bytes_in);
  stage.bytes_out = measured.item_bytes_out.value_or(stage.bytes_out);
  // The sizes are known at a kernel's ends, where the time includes loading or storing the items.
  const auto transfer = [](std::optional<double> bytes) {
    return bytes ? constants::transfer_of(*bytes) : 0;
  };
  const double moving =
      transfer(measured.item_bytes_in) + stage.selectivity * transfer(measured.item_bytes_out);
  const double computing = std::max(cpu - moving, cpu / 4);
  const double speedup =
      measured.in_lanes ? std::max(measured.lane_speedup.value_or(stage.lane_speedup), 1.0) : 1;
  // This build's CPU may allow no lanes.
  if (measured.in_lanes && stage.lane_speedup > 1)
    stage.lane_speedup = speedup;
  apply_to_state(measured, items, profile.workers, stage);
  stage.t_seq = std::max(computing * speedup, shortest) + stage.t_wait + stage.t_end_spread;
  stage.source = CostSource::profile;
  stage.is_guess = false;
}

void apply_to_end(const EndProfile& measured, StreamEnd& end) {
  if (measured.items >= 1)
    end = {measured.serial_seconds / measured.items, measured.parallel_seconds / measured.items,
           measured.bytes ? *measured.bytes / measured.items : end.bytes};
}

/// The sizes that a profile gives at the ends of a bracket are those of the bracket's own items.
StageProfile without_outer_sizes(StageProfile measured, std::size_t stage, Workload& workload) {
  for (BracketCost& bracket : workload.brackets) {
    if (bracket.depth == 0 && bracket.stages.first == stage)
      bracket.bytes_in = measured.item_bytes_in;
    if (bracket.depth == 0 && bracket.stages.last == stage)
      bracket.bytes_out = measured.item_bytes_out;
  }
  measured.item_bytes_in = measured.item_bytes_out = std::nullopt;
  return measured;
}

} // namespace

double stream_items(const Profile& profile, bool has_source) {
  if (profile.stages.empty() || (!has_source && profile.input.items > 0))
    return profile.input.items;
  return has_source ? profile.stages.front().items_out : profile.stages.front().items_in;
}

std::variant<Profile, ProfileError> parse_profile(std::string_view json) {
  try {
    return read_profile(Json::parse(json));
  } catch (const Json::parse_error& error) {
    return ProfileError{error.byte > json.size() ? "it ends too early"
                                                 : fmt::format("it is not JSON at byte {}", error.byte)};
  } catch (const Json::out_of_range&) {
    return ProfileError{"it holds a number that is too large"};
  } catch (const Damage& damage) {
    return ProfileError{damage.what()};
  }
}

std::vector<std::size_t> apply_profile(const Profile& profile, std::span<const std::string> fingerprints,
                                       Workload& workload) {
  std::map<std::pair<std::string_view, std::string_view>, std::deque<const StageProfile*>> unused;
  for (const StageProfile& stage : profile.stages)
    unused[{stage.label, stage.fingerprint}].push_back(&stage);

  if (workload.cluster) {
    workload.cluster->latency = profile.latency.value_or(workload.cluster->latency);
    workload.cluster->bandwidth = profile.bandwidth.value_or(workload.cluster->bandwidth);
  }

  const Constraints constraints = workload.constraints();
  std::vector<std::optional<ItemCounts>> counts(workload.stages.size());
  std::vector<std::size_t> stale;
  for (std::size_t index = 0; index < workload.stages.size(); ++index) {
    StageCost& stage = workload.stages[index];
    const auto found = unused.find({stage.name, fingerprints[index]});
    if (found == unused.end() || found->second.empty()) {
      stale.push_back(index);
      continue;
    }
    const StageProfile& measured = *found->second.front();
    found->second.pop_front();
    counts[index] = {measured.items_in, measured.items_out};
    apply_to_stage(constraints.depth_of(index) > 0 ? without_outer_sizes(measured, index, workload)
                                                   : measured,
                   index == 0 && workload.has_source(), profile, stage);
    if (index == 0 && !workload.has_source() && &measured == &profile.stages.front())
      apply_to_end(profile.input, workload.input);
    if (index + 1 == workload.stages.size() && !workload.has_sink() && &measured == &profile.stages.back())
      apply_to_end(profile.output, workload.output);
  }
  if (const double items = stream_items(profile, workload.has_source());
      items >= 1 && stale.size() < counts.size()) {
    workload.items = items;
    count_runs(counts, items, workload);
  }
  if (profile.locked_seconds && profile.tasks >= fewest_telling_tasks &&
      stale.size() < workload.stages.size())
    workload.task_locked = std::min(*profile.locked_seconds / profile.tasks, constants::most_task_locked);
  return stale;
}

} // namespace skc
