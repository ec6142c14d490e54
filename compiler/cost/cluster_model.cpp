#include "cost/cluster_model.h"

#include "cost/search.h"
#include "cost/shipping.h"
#include "skeleton/forms.h"
#include "skeleton/tees.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace skc {
namespace {

using Kind = Bottleneck::Kind;

/// Stands for "no limit".
constexpr double most_cluster_pes = 1 << 24;

/// A pace, and the PEs that it takes.
struct RankPace : Pace {
  double pes = 1;
};

/// One plan on any number of ranks.
class RankNetwork {
public:
  RankNetwork(const KernelCosts& costs, const Shipping& shipping, const Cluster& cluster, const Plan& plan)
      : costs_(costs), shipping_(shipping), cluster_(cluster), plan_(plan),
        home_work_(costs.reading_and_writing()) {
    for (const Kernel& kernel : plan.kernels) {
      const double reading = reads_in_place(kernel) ? costs.input().parallel : 0;
      const double ending = costs.ending(kernel.stages);
      home_work_ -= reading;
      (kernel.may_travel ? away_work_ : home_work_) += reading + costs.work(kernel.stages) - ending;
      if (!kernel.has_written_width())
        (kernel.may_travel ? away_time_ : home_time_) += time_of(kernel);
    }
  }

  /// More ranks make batches smaller, so fewer may be faster.
  RankPace best_tuned(double pes) const {
    const double ranks = std::max(1.0, std::floor(pes / cluster_.pes_per_rank));
    const RankPace widest = tuned(ranks);
    RankPace best = widest;
    for (std::uint64_t fewer = 2; static_cast<double>(fewer) < ranks; fewer += 1 + fewer / 8)
      if (const RankPace pace = tuned(static_cast<double>(fewer)); !meets(best.time, pace.time))
        best = pace;
    // If ranks are left unused, their number is not the limit.
    if (best.bottleneck.kind == Kind::ranks)
      best.bottleneck = widest.bottleneck;
    return best;
  }

  double ranks_as_written(double width) const {
    double ranks = 1;
    for (const Kernel& kernel : plan_.kernels)
      ranks += kernel.may_travel ? kernel.copies(width) : 0;
    return ranks;
  }

  /// A node is sent its next batch only when its last one is back.
  RankPace as_written(double width) const {
    const double ranks = ranks_as_written(width);
    const rt::BatchSize size = rt::batch_size_for(to_count(ranks));
    const FixedParts fixed = fixed_parts(size, width, true);
    RankPace pace{fixed.pace, ranks};
    double sending = 0;
    double wire = 0;
    for (const Kernel& kernel : plan_.kernels) {
      double time = time_of(kernel);
      if (kernel.may_travel) {
        const Shipment shipment = shipment_of(kernel, size);
        const double items = batch_items(kernel, size);
        const double noticing = constants::poll_delay + std::min(items * time / 16, 1e-3);
        time += 2 * shipment.packing + shipment.wire + (2 * cluster_.latency + noticing) / items;
        sending += shipment.packing + constants::batch_exchange / items;
        wire += shipment.wire;
      }
      pace.consider(time / kernel.copies(width), Kind::node, kernel.stages);
    }
    pace.consider(wire, Kind::bandwidth);
    pace.consider(std::max(sending, (home_work_ + fixed.work + sending) / cluster_.pes_per_rank),
                  Kind::first_rank);
    return fixed.after(pace);
  }

private:
  /// What falls to the first rank however many others there are.
  struct FixedParts {
    /// Reading, writing, the lock, merging in turn and busy keys.
    Pace pace;
    /// CPU time for sharing state while the stream runs.
    double work = 0;
    /// Sorting and `@end`, for which the other ranks wait.
    PaceSum ending;

    RankPace after(const RankPace& stream) const {
      PaceSum sum = ending;
      sum.add(stream);
      return {sum.pace(), stream.pes};
    }
  };

  FixedParts fixed_parts(rt::BatchSize size, double home_width, bool has_other_ranks) const {
    FixedParts parts;
    double merging_tasks = 0;
    for (const Kernel& kernel : plan_.kernels) {
      const double replicas = std::min<double>(kernel.copies(home_width), cluster_.pes_per_rank);
      const KernelSharing sharing =
          costs_.sharing(kernel, replicas, size, kernel.may_travel && has_other_ranks);
      parts.pace.consider(sharing.in_stream());
      parts.work += sharing.routing + sharing.merging;
      merging_tasks += sharing.tasks;
      parts.ending.add(sharing.after_stream());
      parts.ending.add(
          {(costs_.ending(kernel.stages) - sharing.last_end) / replicas, {Kind::first_rank, {}}});
    }
    parts.pace.consider(costs_.input().serial, Kind::reading);
    parts.pace.consider(costs_.output().serial, Kind::writing);
    parts.pace.consider(costs_.locked(plan_, size, merging_tasks), Kind::lock);
    return parts;
  }

  bool reads_in_place(const Kernel& kernel) const {
    return kernel.may_travel && kernel.is_farmed() && shipping_.reads_in_place(kernel.stages);
  }

  /// While the stream runs.
  double time_of(const Kernel& kernel) const {
    return (reads_in_place(kernel) ? costs_.input().parallel : 0) + costs_.time(kernel.stages) -
           costs_.ending(kernel.stages);
  }

  Shipment shipment_of(const Kernel& kernel, rt::BatchSize size) const {
    return shipping_.around(kernel, costs_.sharing(kernel, 1, size, true).copies);
  }

  double batch_items(const Kernel& kernel, rt::BatchSize size) const {
    if (reads_in_place(kernel))
      return 1 / costs_.batches(size);
    // A batch makes the trip twice.
    const double by_bytes = 2 * static_cast<double>(size.bytes) / shipping_.around(kernel).bytes;
    return std::max(1.0, std::min(size.seconds / time_of(kernel), by_bytes));
  }

  RankPace tuned(double ranks) const {
    const double cores = cluster_.pes_per_rank;
    const double remote = (ranks - 1) * cores;
    const double remote_batches = rt::batches_for_each_remote_worker * remote;
    rt::BatchSize size = rt::batch_size_for(to_count(remote_batches + cores));
    size.seconds = std::max(size.seconds, rt::remote_batch_seconds(to_count(remote_batches)));
    FixedParts fixed = fixed_parts(size, cores, remote > 0);
    Shipment shipment;
    double round_trips = 0;
    for (const Kernel& kernel : plan_.kernels) {
      if (kernel.has_written_width() || !kernel.is_farmed())
        fixed.pace.consider(time_of(kernel) / kernel.copies(cores), Kind::node, kernel.stages);
      if (!kernel.may_travel)
        continue;
      const double items = batch_items(kernel, size);
      shipment = shipment + shipment_of(kernel, size) + Shipment{constants::batch_exchange / items, 0, 0};
      round_trips += 2 * cluster_.latency / items;
    }
    const double remote_time = std::max(away_time_, away_work_ + shipment.packing);
    // With `share` of the travelling items sent away.
    const auto at_home = [&](double share) {
      Pace pace = fixed.pace;
      const double kept = 1 - share;
      pace.consider(share * shipment.wire, Kind::bandwidth);
      pace.consider(share * shipment.packing, Kind::first_rank);
      pace.consider((home_work_ + fixed.work + kept * away_work_ + share * shipment.packing) / cores,
                    Kind::first_rank);
      pace.consider(std::max(kept * away_time_ / cores, (home_time_ + kept * away_time_) / (cores + 1)),
                    Kind::first_rank);
      return pace;
    };
    Pace away;
    if (remote == 0 || away_work_ == 0)
      return fixed.after({at_home(0), cores});
    away.consider(remote_time / remote, Kind::ranks);
    away.consider((remote_time + round_trips + shipment.wire) / remote_batches, Kind::latency);
    // The other ranks are served first, so the first rank keeps only what they cannot take.
    if (const Pace pace = at_home(1); away.time <= pace.time)
      return fixed.after({pace, cores + std::ceil(remote * away.time / pace.time)});
    double share = 0;
    for (int digit = 1; digit <= 48; ++digit)
      if (const double more = share + std::ldexp(1, -digit); more * away.time <= at_home(more).time)
        share = more;
    Pace pace = at_home(share);
    if (pace.bottleneck.kind == Kind::first_rank)
      pace.bottleneck = away.bottleneck;
    return fixed.after({pace, cores + remote});
  }

  const KernelCosts& costs_;
  const Shipping& shipping_;
  const Cluster& cluster_;
  const Plan& plan_;
  /// CPU time; and the time that occupies one of the `-j` workers, waits included.
  double home_work_;
  double away_work_ = 0;
  double home_time_ = 0;
  double away_time_ = 0;
};

/// The unwritten width that a run on `ranks` gets.
double width_as_written(const RankNetwork& network, double ranks) {
  double width = 1;
  for (int digit = 24; digit >= 0; --digit)
    if (const double wider = width + std::ldexp(1, digit); network.ranks_as_written(wider) <= ranks)
      width = wider;
  return network.ranks_as_written(2) == network.ranks_as_written(1) ? 1 : width;
}

/// The smallest width that is as fast as any up to `widest`.
double best_width_as_written(const RankNetwork& network, double widest) {
  double best = 1;
  const auto consider = [&](double width) {
    if (!meets(network.as_written(best).time, network.as_written(width).time))
      best = width;
  };
  for (std::uint64_t width = 2; static_cast<double>(width) < widest; width += 1 + width / 32)
    consider(static_cast<double>(width));
  consider(widest);
  return best;
}

} // namespace

Workload ClusterModel::without_declared_transfers(Workload workload) {
  for (StageCost& stage : workload.stages)
    stage.t_in = stage.t_out = std::nullopt;
  return workload;
}

Communication ClusterModel::communication(std::size_t stage) const {
  return message_communication(workload().stages[stage], cluster_);
}

Prediction ClusterModel::predict(const Plan& plan, const Resources& resources) const {
  const double pes = resources.pes ? *resources.pes : most_cluster_pes;
  const Resources first_rank{std::min(cluster_.pes_per_rank, resources.pes.value_or(~0U))};
  Prediction prediction = one_rank_.predict(plan, first_rank);
  if (plan.form == Form::sequential)
    return prediction;
  const double sequential =
      prediction.efficiency * prediction.service_time * static_cast<double>(prediction.pes);

  if (std::ranges::none_of(plan.kernels, &Kernel::may_travel)) {
    prediction.ideal_service_time = prediction.service_time;
    if (prediction.bottleneck.kind == Kind::cores || prediction.bottleneck.kind == Kind::workers)
      prediction.bottleneck.kind = Kind::first_rank;
    return prediction;
  }

  const KernelCosts costs(one_rank_.workload(), plan.by_stage(&Kernel::in_lanes),
                          rt::batch_size_for(cluster_.pes_per_rank));
  const Shipping shipping(workload(), cluster_);
  const RankNetwork network(costs, shipping, cluster_, plan);
  const bool as_written = plan.form == Form::as_written;
  const auto width_on = [&](double ranks) {
    return best_width_as_written(network, width_as_written(network, ranks));
  };
  const double open_width = as_written ? width_on(std::floor(pes / cluster_.pes_per_rank)) : 0;
  const RankPace pace = as_written ? network.as_written(open_width) : network.best_tuned(pes);
  const RankPace ideal =
      as_written ? network.as_written(width_on(most_cluster_pes)) : network.best_tuned(most_cluster_pes);
  prediction.service_time = pace.time;
  prediction.ideal_service_time = std::min(ideal.time, pace.time);
  prediction.bottleneck = pace.bottleneck;
  prediction.pes = to_count(as_written ? pace.pes : std::min(pace.pes, pes));
  if (pace.time > 0)
    prediction.efficiency = sequential / (pace.time * static_cast<double>(prediction.pes));
  for (const Kernel& kernel : plan.kernels)
    if (kernel.may_travel && pace.pes > cluster_.pes_per_rank)
      prediction.latency += 2 * cluster_.latency + shipping.around(kernel).wire;

  add_fixed_time(prediction);

  std::vector<double> widths;
  for (const PlanNode* node : plan.nodes())
    match(
        node->kind, [](const PlanNode::Process&) {},
        [&](const PlanNode::Farm& farm) {
          const std::span<const Kernel> kernels = plan.kernels_in(node->stages);
          const double most =
              std::ranges::any_of(kernels, &Kernel::may_travel) ? pace.pes : cluster_.pes_per_rank;
          const double needed = std::min(most, replicas_for(costs.time(kernels), pace.time));
          widths.push_back(farm.width ? *farm.width : as_written ? open_width : needed);
        });
  prediction.widths = widths_of_term(plan, widths);
  return prediction;
}

/// Takes the best form for as many cores in one machine, and parts each farm into what travels and what
/// stays.
Plan ClusterModel::search(const Term& written, const Resources& resources) const {
  const Plan local = one_rank_.search(written, resources);
  Choices choices{Form::automatic, local.by_stage(&Kernel::in_lanes), std::vector<bool>(facts().size())};
  const KernelCosts costs(one_rank_.workload(), choices.in_lanes, rt::batch_size_for(cluster_.pes_per_rank));
  const Shipping shipping(workload(), cluster_);
  std::vector<Term> parts;
  const Term line = with_open_tees(local.term);
  for (const Term& part : pipeline_parts(line)) {
    if (const auto* farm = part.as<Term::Farm>(); farm == nullptr || farm->width) {
      parts.push_back(part);
      continue;
    }
    const StageRange range = range_of(part);
    shipping.keep_cheap_stages(range, costs, choices.at_home);
    const std::vector<const Term*> units = units_of(part);
    for (const Term* unit : units)
      for (std::size_t stage = range_of(*unit).first; stage < range_of(*unit).last; ++stage)
        choices.at_home[stage + 1] = choices.at_home[stage];
    bool needs_farm = false;
    for (std::size_t first = range.first, last = first; last <= range.last; ++last) {
      // A stage that is cheaper than its messages gains little from the first rank's other cores, too.
      needs_farm |= !choices.at_home[last] || choices.in_lanes[last] || cluster_.pes_per_rank > 1 ||
                    !can_travel(facts(), {last, last});
      if (last != range.last && choices.at_home[last] == choices.at_home[last + 1])
        continue;
      Term run = composition_of(units, {std::exchange(first, last + 1), last});
      parts.push_back(std::exchange(needs_farm, false) ? Term::farm(std::move(run)) : std::move(run));
    }
  }
  return lower(pipeline_of(std::move(parts)), choices);
}

} // namespace skc
