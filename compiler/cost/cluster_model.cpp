#include "cost/cluster_model.h"

#include "cost/search.h"
#include "cost/shipping.h"
#include "skeleton/forms.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace skc {
namespace {

using Kind = Bottleneck::Kind;

/// Stands for "no limit".
constexpr double most_cluster_pes = 1 << 24;

/// A sequential part of a term.
struct Node {
  StageRange stages;
  /// The product of the written widths around it, and how many farms around it have none.
  double copies = 1;
  unsigned open_farms = 0;
  bool is_farmed = false;
  bool has_written_width = false;
  bool travels = false;

  double replicas(double open_width) const { return copies * std::pow(open_width, open_farms); }
};

void list_nodes(const Term& term, Node around, std::vector<Node>& nodes) {
  if (is_sequential(term)) {
    around.stages = range_of(term);
    nodes.push_back(around);
    return;
  }
  if (term.kind == Term::Kind::farm) {
    around.copies *= term.width.value_or(1);
    around.open_farms += term.width ? 0 : 1;
    around.is_farmed = true;
    around.has_written_width |= term.width.has_value();
  }
  for (const Term& part : term.parts)
    list_nodes(part, around, nodes);
}

/// The slowest of several things.
struct Pace {
  double time = 0;
  Bottleneck bottleneck;
  double pes = 1;

  void consider(double candidate, Kind kind, StageRange stages = {}) {
    if (!meets(candidate, time)) {
      time = candidate;
      bottleneck = {kind, stages};
    }
  }
};

/// One layout on any number of ranks.
class RankNetwork {
public:
  RankNetwork(const KernelCosts& costs, const Shipping& shipping, const Cluster& cluster,
              const Layout& layout, const Term& runnable)
      : costs_(costs), shipping_(shipping), cluster_(cluster), home_work_(costs.reading_and_writing()) {
    list_nodes(runnable, {}, nodes_);
    for (Node& node : nodes_) {
      const std::size_t first = node.stages.first;
      const bool is_kept = first < layout.at_home.size() && layout.at_home[first];
      node.travels = (node.is_farmed || (layout.form == Form::as_written && first != 0)) && !is_kept &&
                     shipping.can_travel(node.stages);
      (node.travels ? away_work_ : home_work_) += costs.work(node.stages);
      if (!node.has_written_width)
        (node.travels ? away_time_ : home_time_) += costs.time(node.stages);
    }
  }

  const std::vector<Node>& nodes() const { return nodes_; }

  /// More ranks lengthen the scheduler's list, so fewer may be faster.
  Pace best_tuned(double pes) const {
    const double ranks = std::max(1.0, std::floor(pes / cluster_.pes_per_rank));
    const Pace widest = tuned(ranks);
    Pace best = widest;
    for (std::uint64_t fewer = 2; static_cast<double>(fewer) < ranks; fewer += 1 + fewer / 8)
      if (const Pace pace = tuned(static_cast<double>(fewer)); !meets(best.time, pace.time))
        best = pace;
    // If ranks are left unused, their number is not the limit.
    if (best.bottleneck.kind == Kind::ranks)
      best.bottleneck = widest.bottleneck;
    return best;
  }

  double ranks_as_written(double width) const {
    double ranks = 1;
    for (const Node& node : nodes_)
      ranks += node.travels ? node.replicas(width) : 0;
    return ranks;
  }

  /// A node is sent its next batch only when its last one is back.
  Pace as_written(double width) const {
    Pace pace = ends();
    pace.pes = ranks_as_written(width);
    double sending = 0;
    double wire = 0;
    for (const Node& node : nodes_) {
      double time = costs_.time(node.stages);
      if (node.travels) {
        const Shipment shipment = shipping_.around(node.stages);
        const double batch_seconds =
            std::clamp(pace.pes * constants::batch_work / 8, constants::batch_work, 1e-3);
        const double items = batch_items(node, batch_seconds, pace.pes);
        const double noticing = constants::poll_delay + std::min(items * time / 16, 1e-3);
        time += 2 * shipment.packing + shipment.wire + (2 * cluster_.latency + noticing) / items;
        sending += shipment.packing + per_batch(pace.pes) / items;
        wire += shipment.wire;
      }
      pace.consider(time / node.replicas(width), Kind::node, node.stages);
    }
    pace.consider(wire, Kind::bandwidth);
    pace.consider(std::max(sending, (home_work_ + sending) / cluster_.pes_per_rank), Kind::first_rank);
    return pace;
  }

private:
  Pace ends() const {
    Pace pace;
    pace.consider(costs_.input().serial, Kind::reading);
    pace.consider(costs_.output().serial, Kind::writing);
    return pace;
  }

  static double per_batch(double seats) { return constants::batch_exchange + seats * constants::seat_scan; }

  double batch_items(const Node& node, double seconds, double seats) const {
    // As the runtime's Window sizes them.
    const double bytes = std::clamp(constants::memory_budget / (8 * seats), 4096.0,
                                    std::clamp(seats, 8.0, 16.0) * constants::batch_bytes_per_worker);
    return std::max(
        1.0, std::min(seconds / costs_.time(node.stages), 2 * bytes / shipping_.around(node.stages).bytes));
  }

  Pace tuned(double ranks) const {
    const double cores = cluster_.pes_per_rank;
    const double remote = (ranks - 1) * cores;
    const double seats = 2 * remote + cores;
    const double batch_seconds = std::clamp(seats * constants::batch_work, constants::remote_batch_work, 0.2);
    Pace fixed = ends();
    Shipment shipment;
    double round_trips = 0;
    for (const Node& node : nodes_) {
      if (node.has_written_width || !node.is_farmed)
        fixed.consider(costs_.time(node.stages) / node.replicas(cores), Kind::node, node.stages);
      if (!node.travels)
        continue;
      const double items = batch_items(node, batch_seconds, seats);
      shipment = shipment + shipping_.around(node.stages) + Shipment{per_batch(seats) / items, 0, 0};
      round_trips += 2 * cluster_.latency / items;
    }
    const double remote_time = std::max(away_time_, away_work_ + shipment.packing);
    // With `share` of the travelling items sent away.
    const auto at_home = [&](double share) {
      Pace pace = fixed;
      const double kept = 1 - share;
      pace.consider(share * shipment.wire, Kind::bandwidth);
      pace.consider(share * shipment.packing, Kind::first_rank);
      pace.consider((home_work_ + kept * away_work_ + share * shipment.packing) / cores, Kind::first_rank);
      pace.consider(std::max(kept * away_time_ / cores, (home_time_ + kept * away_time_) / (cores + 1)),
                    Kind::first_rank);
      return pace;
    };
    Pace away;
    if (remote == 0 || away_work_ == 0)
      return with_pes(at_home(0), cores);
    away.consider(remote_time / remote, Kind::ranks);
    away.consider((remote_time + round_trips + shipment.wire) / (2 * remote), Kind::latency);
    // The other ranks are served first, so the first rank keeps only what they cannot take.
    if (const Pace pace = at_home(1); away.time <= pace.time)
      return with_pes(pace, cores + std::ceil(remote * away.time / pace.time));
    double share = 0;
    for (int digit = 1; digit <= 48; ++digit)
      if (const double more = share + std::ldexp(1, -digit); more * away.time <= at_home(more).time)
        share = more;
    Pace pace = at_home(share);
    if (pace.bottleneck.kind == Kind::first_rank)
      pace.bottleneck = away.bottleneck;
    return with_pes(pace, cores + remote);
  }

  static Pace with_pes(Pace pace, double pes) {
    pace.pes = pes;
    return pace;
  }

  const KernelCosts& costs_;
  const Shipping& shipping_;
  const Cluster& cluster_;
  std::vector<Node> nodes_;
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

Prediction ClusterModel::predict(const Layout& layout, const Resources& resources) const {
  const double pes = resources.pes ? *resources.pes : most_cluster_pes;
  const Resources first_rank{std::min(cluster_.pes_per_rank, resources.pes.value_or(~0U))};
  Prediction prediction = one_rank_.predict(layout, first_rank);
  if (layout.form == Form::sequential)
    return prediction;
  const double sequential =
      prediction.efficiency * prediction.service_time * static_cast<double>(prediction.pes);

  const Term runnable = runnable_form(layout.term, constraints());
  const KernelCosts costs(one_rank_.workload(), layout.in_lanes);
  const Shipping shipping(workload(), cluster_);
  const RankNetwork network(costs, shipping, cluster_, layout, runnable);
  prediction.travels.resize(workload().stages.size());
  for (const Node& node : network.nodes())
    for (std::size_t stage = node.stages.first; stage <= node.stages.last; ++stage)
      prediction.travels[stage] = node.travels;
  if (std::ranges::none_of(network.nodes(), &Node::travels)) {
    prediction.ideal_service_time = prediction.service_time;
    if (prediction.bottleneck.kind == Kind::cores || prediction.bottleneck.kind == Kind::workers)
      prediction.bottleneck.kind = Kind::first_rank;
    return prediction;
  }

  const bool as_written = layout.form == Form::as_written;
  const auto width_on = [&](double ranks) {
    return best_width_as_written(network, width_as_written(network, ranks));
  };
  const double open_width = as_written ? width_on(std::floor(pes / cluster_.pes_per_rank)) : 0;
  const Pace pace = as_written ? network.as_written(open_width) : network.best_tuned(pes);
  const Pace ideal =
      as_written ? network.as_written(width_on(most_cluster_pes)) : network.best_tuned(most_cluster_pes);
  prediction.service_time = pace.time;
  prediction.ideal_service_time = std::min(ideal.time, pace.time);
  prediction.bottleneck = pace.bottleneck;
  prediction.pes = to_count(as_written ? pace.pes : std::min(pace.pes, pes));
  if (pace.time > 0)
    prediction.efficiency = sequential / (pace.time * static_cast<double>(prediction.pes));
  for (const Node& node : network.nodes())
    if (node.travels && pace.pes > cluster_.pes_per_rank)
      prediction.latency += 2 * cluster_.latency + shipping.around(node.stages).wire;

  std::vector<double> widths;
  for (const Term* farm : farms_of(runnable)) {
    const double most = prediction.travels[range_of(*farm).first] ? pace.pes : cluster_.pes_per_rank;
    const double needed = std::min(most, replicas_for(costs.time(range_of(*farm)), pace.time));
    widths.push_back(farm->width ? *farm->width : as_written ? open_width : needed);
  }
  prediction.widths = widths_with_unreplicated(layout.term, constraints(), widths);
  return prediction;
}

/// Takes the best form for as many cores in one machine, and parts each farm into what travels and what
/// stays.
Layout ClusterModel::search(const Term& written, const Resources& resources) const {
  Layout layout = one_rank_.search(written, resources);
  const KernelCosts costs(one_rank_.workload(), layout.in_lanes);
  const Shipping shipping(workload(), cluster_);
  layout.at_home.resize(workload().stages.size());
  std::vector<Term> parts;
  for (const Term& part : pipeline_parts(layout.term)) {
    if (part.kind != Term::Kind::farm || part.width) {
      parts.push_back(part);
      continue;
    }
    const StageRange range = range_of(part);
    shipping.keep_cheap_stages(range, costs, layout.at_home);
    bool needs_farm = false;
    for (std::size_t first = range.first, last = first; last <= range.last; ++last) {
      // A stage that is cheaper than its messages gains little from the first rank's other cores, too.
      needs_farm |= !layout.at_home[last] || layout.in_lanes[last] || cluster_.pes_per_rank > 1 ||
                    !shipping.can_travel({last, last});
      if (last != range.last && layout.at_home[last] == layout.at_home[last + 1])
        continue;
      Term run = composition_of({std::exchange(first, last + 1), last});
      parts.push_back(std::exchange(needs_farm, false) ? Term::farm(std::move(run)) : std::move(run));
    }
  }
  layout.term = pipeline_of(std::move(parts));
  return layout;
}

} // namespace skc
