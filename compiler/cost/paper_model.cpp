#include "cost/paper_model.h"

#include "cost/constants.h"
#include "cost/kernel_costs.h"
#include "cost/search.h"
#include "skeleton/forms.h"

#include <algorithm>

namespace skc {
namespace {

constexpr double emitter_and_collector = 2;
/// Stands for "no limit", so that widths stay finite when communication is declared to be free.
constexpr double most_pes = 1e11;

double pe_limit(const Resources& resources) {
  return resources.pes ? *resources.pes : most_pes;
}

/// A term with a width for each farm.
struct Sized {
  double pes = 0;
  double time = 0;
  Bottleneck bottleneck;
  std::vector<double> widths;
};

/// Gives a runnable term the fewest PEs that meet a deadline.
class Sizer {
public:
  explicit Sizer(const PaperModel& model) : model_(model) {}

  Sized size(const Term& term, double deadline) {
    if (is_sequential(term)) {
      const double time = model_.node_time(range_of(term));
      return {meets(time, deadline) ? 1 : unreachable, time, {Bottleneck::Kind::node, range_of(term)}, {}};
    }
    if (term.kind == Term::Kind::farm)
      return size_farm(term, deadline);
    Sized whole;
    for (const Term& part : term.parts) {
      const Sized sized = size(part, deadline);
      whole.pes += sized.pes;
      whole.widths.insert(whole.widths.end(), sized.widths.begin(), sized.widths.end());
      if (sized.time > whole.time) {
        whole.time = sized.time;
        whole.bottleneck = sized.bottleneck;
      }
    }
    return whole;
  }

  /// With no limit on the unwritten widths, and on the written ones too unless `keeps_written`.
  double shortest_time(const Term& term, bool keeps_written) const {
    if (is_sequential(term))
      return model_.node_time(range_of(term));
    if (term.kind == Term::Kind::farm) {
      const double floor = model_.farm_floor(range_of(term));
      return keeps_written && term.width
                 ? std::max(floor, shortest_time(term.parts.front(), true) / *term.width)
                 : floor;
    }
    double time = 0;
    for (const Term& part : term.parts)
      time = std::max(time, shortest_time(part, keeps_written));
    return time;
  }

private:
  Sized size_farm(const Term& farm, double deadline) {
    const Term& worker = farm.parts.front();
    if (farm.width)
      return size_farm_at(farm, *farm.width, deadline);
    double width = replicas_for(shortest_time(worker, true), deadline);
    if (width == unreachable)
      return {unreachable, unreachable, {}, {}};
    Sized best = size_farm_at(farm, width, deadline);
    // A wider farm lets the farms inside it be narrower, and may so lose fewer PEs to rounding.
    while (best.pes != unreachable && trials_left_ > 0) {
      ++width;
      if (width * unrounded_pes(worker, width * deadline) + emitter_and_collector > best.pes - 0.5)
        break;
      Sized wider = size_farm_at(farm, width, deadline);
      if (wider.pes < best.pes)
        best = std::move(wider);
      trials_left_ -=
          static_cast<std::ptrdiff_t>(range_of(farm).last - range_of(farm).first + best.widths.size());
    }
    return best;
  }

  /// A term's time is never below its own T_i or T_o, so the paper's min(max(T_i, T_o), T_s) is the floor.
  Sized size_farm_at(const Term& farm, double width, double deadline) {
    Sized sized = size(farm.parts.front(), deadline * width);
    const double floor = model_.farm_floor(range_of(farm));
    sized.pes = meets(floor, deadline) ? width * sized.pes + emitter_and_collector : unreachable;
    sized.time /= width;
    sized.widths.insert(sized.widths.begin(), width);
    if (floor >= sized.time) {
      sized.time = floor;
      sized.bottleneck = {Bottleneck::Kind::communication, range_of(farm)};
    }
    return sized;
  }

  /// A lower bound: the PEs needed if widths could be fractions.
  double unrounded_pes(const Term& term, double deadline) const {
    if (is_sequential(term))
      return std::max(1.0, model_.node_time(range_of(term)) / deadline);
    const double width = term.width.value_or(1);
    double pes = term.kind == Term::Kind::farm ? emitter_and_collector : 0;
    for (const Term& part : term.parts)
      pes += width * unrounded_pes(part, width * deadline);
    return pes;
  }

  const PaperModel& model_;
  /// Nested farms with widths in the millions could otherwise take minutes to save a few PEs.
  std::ptrdiff_t trials_left_ = 10000;
};

Sized size_within(const PaperModel& model, const Term& term, double limit) {
  Sized best = Sizer(model).size(term, unreachable);
  limit = std::max(limit, best.pes);
  const auto attempt = [&](double deadline) -> std::optional<double> {
    Sized sized = Sizer(model).size(term, deadline);
    if (sized.pes > limit)
      return std::nullopt;
    const double time = sized.time;
    if (meets(time, best.time))
      best = std::move(sized);
    return time;
  };
  if (!attempt(Sizer(model).shortest_time(term, true)))
    attempt(lowest_time(best.time, attempt));
  return best;
}

struct PaperPricing final : Pricing {
  const PaperModel& model;
  double limit;

  PaperPricing(const PaperModel& priced, double pes) : model(priced), limit(pes) {}

  double price_alone(StageRange stages, double deadline) const override {
    return price_in_written_farm(stages, 1, deadline);
  }
  double price_in_written_farm(StageRange stages, double copies, double deadline) const override {
    return meets(model.node_time(stages), deadline * copies) ? copies : unreachable;
  }
  double price_farmed(StageRange stages, double deadline) const override {
    return replicas_for(model.node_time(stages), deadline) + price_of_farm_itself(stages, 1, deadline);
  }
  double price_of_farm_itself(StageRange stages, double copies, double deadline) const override {
    return meets(model.farm_floor(stages), deadline * copies) ? copies * emitter_and_collector : unreachable;
  }
  bool affordable(double price, double) const override { return price <= limit; }
  double service_time(const Term& term) const override { return size_within(model, term, limit).time; }
};

double latency_of(const PaperModel& model, const Term& term) {
  if (is_sequential(term))
    return model.node_time(range_of(term));
  double latency = 0;
  for (const Term& part : term.parts)
    latency += latency_of(model, part);
  return latency;
}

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
  }
}

Prediction PaperModel::predict(const Layout& layout, const Resources& resources) const {
  const Term runnable = runnable_form(layout.term, constraints());
  const std::vector<const Term*> farms = farms_of(layout.term);
  const double unreplicated_pes =
      emitter_and_collector * static_cast<double>(farms.size() - farms_of(runnable).size());
  const Sized sized = size_within(*this, runnable, pe_limit(resources) - unreplicated_pes);

  Prediction prediction;
  prediction.ideal_service_time = Sizer(*this).shortest_time(runnable, false);
  prediction.service_time = sized.time;
  prediction.latency = prediction.work = latency_of(*this, runnable);
  prediction.pes = to_count(sized.pes + unreplicated_pes);
  if (sized.time > 0)
    prediction.efficiency = node_time(range_of(runnable)) / (sized.time * (sized.pes + unreplicated_pes));
  prediction.widths = widths_with_unreplicated(layout.term, constraints(), sized.widths);
  prediction.bottleneck = sized.bottleneck;
  return prediction;
}

Layout PaperModel::search(const Term& written, const Resources& resources) const {
  PaperPricing pricing(*this, pe_limit(resources));
  pricing.limit = std::max(pricing.limit, lowest_price(written, constraints(), pricing));
  const Term term = best_form(written, constraints(), pricing);
  return {Form::automatic, term, choose_lanes(workload(), term)};
}

} // namespace skc
