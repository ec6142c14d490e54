#include "cost/sharing_cost.h"

namespace skc {
namespace {

double measured_or(double measured, double modelled) {
  return measured > 0 ? measured : modelled;
}

/// Of a stage with no key, whose batches each take a turn at its state.
double turns_of(const StateCost& state, const SharedRun& run, double measured) {
  // A turn takes as long for a long batch as for a short one, unless the state grows with the items.
  return measured_or(measured * (state.has_arrays ? 1 : run.batches / run.profiled_batches),
                     run.batches * (constants::turn + state.bytes * constants::byte_merged));
}

/// For `tasks` that take `uses` of the shards in all.
double booking_shards(const StateCost& state, const SharedRun& run, double tasks, double uses) {
  const double shards = std::min(state.keys, run.replicas * constants::shards_for_a_worker);
  return tasks * constants::turn + std::min(uses, tasks * shards) * constants::shard_booked;
}

double choosing_ranges(const StateCost& state, const SharedRun& run) {
  const double samples =
      state.sorts ? std::min(state.keys, run.replicas * constants::keys_sampled_for_a_worker) : 0;
  return std::max(state.serial, samples * constants::key_sampled / state.items);
}

SharingCost keyed_cost(const StageCost& stage, const SharedRun& run) {
  const StateCost& state = stage.state;
  const double booking = booking_shards(state, run, run.batches, 1);
  return {.routing = measured_or(state.routing, constants::item_routing),
          .merging = booking,
          .turns = booking,
          .busiest_key = std::max(state.busiest_share, 1 / state.keys) * (stage.t_seq - state.ending),
          .last_merging = choosing_ranges(state, run)};
}

SharingCost scan_cost(const StageCost& stage, const SharedRun& run) {
  const StateCost& state = stage.state;
  const double counting = constants::transfer_of(stage.bytes_in) +
                          constants::counting_share * (stage.t_seq - stage.t_wait - state.ending);
  const double turns = turns_of(state, run, state.serial + state.merging);
  return {.routing = stage.facts.is_item_window ? 0 : measured_or(state.routing, counting),
          .merging = turns,
          .turns = turns,
          .last_end = state.ending};
}

SharingCost merged_cost(const StageCost& stage, const SharedRun& run, bool commutes) {
  const StateCost& state = stage.state;
  const bool merges_each_batch = !commutes || run.is_remote;
  const double hand_overs =
      merges_each_batch ? run.batches : std::min(run.batches, run.replicas / state.items);
  SharingCost cost{.routing = state.routing, .copies = std::min(1.0, hand_overs * state.keys)};
  cost.tasks = merges_each_batch ? 1 : cost.copies;
  if (stage.facts.has_key) {
    // More replicas hold more copies of each key than the profile's did.
    cost.merging =
        std::max(state.merging, cost.copies * (constants::key_merged + state.bytes * constants::byte_merged));
    cost.busiest_key = cost.merging / state.keys;
    cost.turns = booking_shards(state, run, run.batches * cost.tasks, cost.copies);
    cost.merging += cost.turns;
    cost.last_merging = choosing_ranges(state, run);
    return cost;
  }
  cost.last_end = state.ending;
  const double measured = state.serial + state.merging;
  if (merges_each_batch)
    cost.merging = cost.turns = turns_of(state, run, commutes ? 0 : measured);
  else if (state.profiled_workers > 0)
    cost.last_merging = measured_or(measured * cost.copies * state.items / state.profiled_workers,
                                    cost.copies * (constants::turn + state.bytes * constants::byte_merged));
  return cost;
}

/// Windows close while the stream runs, so their `@end` is shared like any other work.
SharingCost windowed_cost(const StageCost& stage, const SharedRun& run) {
  const StateCost& state = stage.state;
  const bool is_merged = std::holds_alternative<Merged>(stage.facts.parallelism);
  const double shards = stage.facts.has_key ? std::min(run.replicas * constants::window_shards_for_a_worker,
                                                       constants::most_window_shards)
                                            : 1;
  const double copies = std::min(1.0, run.batches * (stage.facts.has_key ? state.keys : 1));
  const double in_shards =
      measured_or(state.merging, copies * (constants::key_merged + state.bytes * constants::byte_merged));
  SharingCost cost = is_merged ? SharingCost{} : keyed_cost(stage, run);
  cost.routing = measured_or(state.routing,
                             cost.routing + (is_merged ? constants::item_timed : constants::item_assigned));
  cost.merging += in_shards + run.batches * shards * constants::shard_visited;
  cost.turns = std::max(cost.turns, run.batches * constants::turn + in_shards / std::min(shards, state.keys));
  // A batch of a merged stage takes a second task only if it has something to send.
  const double windows = stage.selectivity / (stage.facts.has_key ? state.keys : 1);
  cost.tasks = is_merged ? std::min(1.0, windows / run.batches) : 1;
  return cost;
}

} // namespace

SharingCost sharing_cost(const StageCost& stage, const SharedRun& run, double frequency) {
  SharingCost cost = stage.facts.has_window && stage.can_share_state()
                         ? windowed_cost(stage, run)
                         : match(
                               stage.facts.parallelism, [](const Stateless&) { return SharingCost{}; },
                               [&](const Keyed&) { return keyed_cost(stage, run); },
                               [&](const Merged& merged) { return merged_cost(stage, run, merged.commutes); },
                               [&](const Scan&) { return scan_cost(stage, run); },
                               [](const Serial&) { return SharingCost{}; });
  for (double* part : {&cost.routing, &cost.merging, &cost.turns, &cost.busiest_key, &cost.last_merging,
                       &cost.last_end, &cost.copies})
    *part *= frequency;
  return cost;
}

} // namespace skc
