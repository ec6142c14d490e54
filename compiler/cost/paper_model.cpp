#include "cost/paper_model.h"

#include "cost/constants.h"
#include "cost/kernel_costs.h"
#include "cost/lane_choice.h"
#include "cost/search.h"
#include "skeleton/forms.h"

#include <algorithm>

namespace skc {
namespace {

using Nodes = std::span<const PlanNode>;

constexpr double emitter_and_collector = 2;
/// Stands for "no limit", so that widths stay finite when communication is declared to be free.
constexpr double most_pes = 1e11;

double pe_limit(const Resources& resources) {
  return resources.pes ? *resources.pes : most_pes;
}

/// A network with a width for each farm.
struct Sized {
  double pes = 0;
  double time = 0;
  Bottleneck bottleneck;
  std::vector<double> widths;
};

/// Gives a process network the fewest PEs that meet a deadline.
class Sizer {
public:
  explicit Sizer(const PaperModel& model) : model_(model) {}

  Sized size(Nodes pipeline, double deadline, bool is_farmed = false) {
    Sized whole;
    for (const PlanNode& node : pipeline) {
      const Sized sized = match(
          node.kind,
          [&](const PlanNode::Process&) {
            const double time = model_.node_time(node.stages, is_farmed);
            return Sized{
                meets(time, deadline) ? 1 : unreachable, time, {Bottleneck::Kind::node, node.stages}, {}};
          },
          [&](const PlanNode::Farm& farm) { return size_farm(farm, node.stages, deadline); });
      whole.pes += sized.pes;
      whole.widths.insert(whole.widths.end(), sized.widths.begin(), sized.widths.end());
      if (&node == pipeline.data() || sized.time > whole.time) {
        whole.time = sized.time;
        whole.bottleneck = sized.bottleneck;
      }
    }
    return whole;
  }

  /// With no limit on the unwritten widths, and on the written ones too unless `keeps_written`.
  double shortest_time(Nodes pipeline, bool keeps_written, bool is_farmed = false) const {
    double slowest = 0;
    for (const PlanNode& node : pipeline) {
      const double time = match(
          node.kind, [&](const PlanNode::Process&) { return model_.node_time(node.stages, is_farmed); },
          [&](const PlanNode::Farm& farm) {
            return std::max(model_.farm_floor(node.stages),
                            keeps_written && farm.width ? shortest_time(farm.worker, true, true) / *farm.width
                                                        : 0);
          });
      slowest = std::max(slowest, time);
    }
    return slowest;
  }

private:
  Sized size_farm(const PlanNode::Farm& farm, StageRange stages, double deadline) {
    const Nodes worker = farm.worker;
    if (farm.width)
      return size_farm_at(worker, stages, *farm.width, deadline);
    double width = replicas_for(shortest_time(worker, true, true), deadline);
    if (width == unreachable)
      return {unreachable, unreachable, {}, {}};
    Sized best = size_farm_at(worker, stages, width, deadline);
    // A wider farm lets the farms inside it be narrower, and may so lose fewer PEs to rounding.
    while (best.pes != unreachable && trials_left_ > 0) {
      ++width;
      if (width * unrounded_pes(worker, width * deadline) + emitter_and_collector > best.pes - 0.5)
        break;
      Sized wider = size_farm_at(worker, stages, width, deadline);
      if (wider.pes < best.pes)
        best = std::move(wider);
      trials_left_ -= static_cast<std::ptrdiff_t>(stages.last - stages.first + best.widths.size());
    }
    return best;
  }

  /// A term's time is never below its own T_i or T_o, so the paper's min(max(T_i, T_o), T_s) is the floor.
  Sized size_farm_at(Nodes worker, StageRange stages, double width, double deadline) {
    Sized sized = size(worker, deadline * width, true);
    const double floor = model_.farm_floor(stages);
    sized.pes = meets(floor, deadline) ? width * sized.pes + emitter_and_collector : unreachable;
    sized.time /= width;
    sized.widths.insert(sized.widths.begin(), width);
    if (floor >= sized.time) {
      sized.time = floor;
      sized.bottleneck = model_.floor_of(stages);
    }
    return sized;
  }

  /// A lower bound: the PEs needed if widths could be fractions.
  double unrounded_pes(Nodes pipeline, double deadline) const {
    double pes = 0;
    for (const PlanNode& node : pipeline)
      pes += match(
          node.kind,
          [&](const PlanNode::Process&) {
            return std::max(1.0, model_.node_time(node.stages, true) / deadline);
          },
          [&](const PlanNode::Farm& farm) {
            const double width = farm.width.value_or(1);
            return emitter_and_collector + width * unrounded_pes(farm.worker, width * deadline);
          });
    return pes;
  }

  const PaperModel& model_;
  /// Nested farms with widths in the millions could otherwise take minutes to save a few PEs.
  std::ptrdiff_t trials_left_ = 10000;
};

Sized size_within(const PaperModel& model, Nodes pipeline, double limit) {
  Sized best = Sizer(model).size(pipeline, unreachable);
  limit = std::max(limit, best.pes);
  const auto attempt = [&](double deadline) -> std::optional<double> {
    Sized sized = Sizer(model).size(pipeline, deadline);
    if (sized.pes > limit)
      return std::nullopt;
    const double time = sized.time;
    if (meets(time, best.time))
      best = std::move(sized);
    return time;
  };
  if (!attempt(Sizer(model).shortest_time(pipeline, true)))
    attempt(lowest_time(best.time, attempt));
  return best;
}

struct PaperPricing final : Pricing {
  const PaperModel& model;
  double limit;

  PaperPricing(const PaperModel& priced, double pes) : model(priced), limit(pes) {}

  double price_alone(StageRange stages, double deadline) const override {
    return meets(model.node_time(stages), deadline) ? 1 : unreachable;
  }
  double price_in_written_farm(StageRange stages, double copies, double deadline) const override {
    return meets(model.node_time(stages, true), deadline * copies) ? copies : unreachable;
  }
  double price_farmed(StageRange stages, double deadline) const override {
    return replicas_for(model.node_time(stages, true), deadline) + price_of_farm_itself(stages, 1, deadline);
  }
  double price_of_farm_itself(StageRange stages, double copies, double deadline) const override {
    return meets(model.farm_floor(stages), deadline * copies) ? copies * emitter_and_collector : unreachable;
  }
  bool affordable(double price, double) const override { return price <= limit; }
  double service_time(const Term& term) const override {
    return size_within(model, model.lower(term).pipeline, limit).time;
  }
};

} // namespace

PaperModel::PaperModel(Workload workload) : Model(std::move(workload)) {
  // Items travel one by one here, so each end of a channel bears half a wake-up.
  const auto transfer = [](double bytes) {
    return constants::wake_up / 2 + bytes * constants::byte_transfer;
  };
  for (const StageCost& stage : this->workload().stages) {
    communication_.push_back(
        {stage.t_in.value_or(transfer(stage.bytes_in)), stage.t_out.value_or(transfer(stage.bytes_out))});
    t_seq_.push_back(stage.t_seq);
    const SharingCost sharing = sharing_cost(stage, {});
    sharing_.push_back(sharing.work());
    floors_.push_back(sharing.floor());
  }
}

Bottleneck PaperModel::floor_of(StageRange stages) const {
  Pace pace{std::max(communication_[stages.first].in, communication_[stages.last].out),
            {Bottleneck::Kind::communication, stages}};
  if (floors_.over(stages) > pace.time)
    for (std::size_t stage = stages.first; stage <= stages.last; ++stage) {
      const KernelSharing sharing{sharing_cost(workload().stages[stage], {}), {stage, stage}};
      pace.consider(sharing.in_stream());
      pace.consider(sharing.after_stream());
    }
  return pace.bottleneck;
}

Prediction PaperModel::predict(const Plan& plan, const Resources& resources) const {
  const double unreplicated_pes =
      emitter_and_collector * static_cast<double>(outer_farms_of(plan.term).size() - plan.farms().size());
  const Sized sized = size_within(*this, plan.pipeline, pe_limit(resources) - unreplicated_pes);

  Prediction prediction;
  prediction.ideal_service_time = Sizer(*this).shortest_time(plan.pipeline, false);
  prediction.service_time = sized.time;
  for (const PlanNode* node : plan.nodes())
    if (std::holds_alternative<PlanNode::Process>(node->kind))
      prediction.latency += node_time(node->stages, plan.kernels_in(node->stages).front().is_farmed());
  prediction.work = prediction.latency;
  // While the network is idle, all PEs can take elements.
  for (const StageCost& stage : workload().stages)
    prediction.latency -= stage.t_seq * (1 - 1 / std::min(stage.element_width, pe_limit(resources)));
  prediction.pes = to_count(sized.pes + unreplicated_pes);
  if (sized.time > 0)
    prediction.efficiency = node_time(range_of(plan.term)) / (sized.time * (sized.pes + unreplicated_pes));
  prediction.widths = widths_of_term(plan, sized.widths);
  prediction.bottleneck = sized.bottleneck;
  return prediction;
}

Plan PaperModel::search(const Term& written, const Resources& resources) const {
  PaperPricing pricing(*this, pe_limit(resources));
  pricing.limit = std::max(pricing.limit, lowest_price(written, constraints(), pricing));
  return lower_with_lanes(*this, best_form(written, constraints(), pricing), Form::automatic);
}

} // namespace skc
