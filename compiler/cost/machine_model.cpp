#include "cost/machine_model.h"

#include "cost/constants.h"
#include "cost/kernel_costs.h"
#include "cost/search.h"
#include "skeleton/forms.h"

#include <algorithm>
#include <cmath>

namespace skc {
namespace {

/// Stands for "no limit".
constexpr double most_cores = 1e9;

struct Machine {
  double cores = most_cores;
  double workers = most_cores;
};

Machine machine_of(const Resources& resources) {
  const double cores = resources.pes ? *resources.pes : most_cores;
  return {cores, resources.workers ? *resources.workers : cores};
}

/// Replicas do not get below twice the communication, so a run that is cheaper than that gains nothing.
double replicated_time(double time, double communication, double replicas) {
  return std::max(time / replicas, std::min(time, 2 * communication));
}

/// The threads that written widths add to the tuned template's workers: one for each replica of each node.
/// With `at_most`, each stage counts as a node, since the search may cut between them.
double written_threads(const Term& term, bool at_most = false, double replicas = 0) {
  if (is_sequential(term))
    return replicas * (at_most ? static_cast<double>(fringe(term).size()) : 1);
  double threads = 0;
  for (const Term& part : term.parts)
    threads += written_threads(part, at_most, term.width ? *term.width * std::max(replicas, 1.0) : replicas);
  return threads;
}

/// One runnable term in one template on one machine.
class Network {
public:
  Network(const KernelCosts& costs, const Term& term, Form form, Machine machine, bool keeps_written = true)
      : costs_(costs), term_(term), machine_(machine), keeps_written_(keeps_written),
        thread_per_node_(form == Form::as_written), one_thread_(form == Form::sequential),
        wake_up_(thread_per_node_ ? costs.per_batch(constants::wake_up) : 0),
        work_(costs.reading_and_writing()) {
    visit(term, 1);
    consider(end_time(costs.input()), Bottleneck::Kind::reading);
    consider(end_time(costs.output()), Bottleneck::Kind::writing);
    if (one_thread_)
      time_ = busy();
    else if (!thread_per_node_)
      consider(busy() / (machine.workers + written_threads(term)), Bottleneck::Kind::workers);
    if (!one_thread_ && meets(time_, work_ / machine.cores)) {
      time_ = work_ / machine.cores;
      bottleneck_.kind = Bottleneck::Kind::cores;
    }
  }

  double service_time() const { return time_; }
  double work() const { return work_; }
  double busy() const { return work_ + costs_.waiting(range_of(term_)); }
  const Bottleneck& bottleneck() const { return bottleneck_; }

  struct Threads {
    std::vector<double> widths;
    double nodes = 0;
    double widest_node = 1;
  };

  /// The smallest unwritten widths that reach the service time.
  Threads threads() const {
    Threads threads;
    narrow(term_, 1, threads);
    return threads;
  }

  /// Threads that compute need a core each. Where more than that are busy, because they wait, all count.
  double pes(const Threads& threads) const {
    const double active = replicas_for(busy(), time_);
    const double count = thread_per_node_ ? threads.nodes : std::max(active, threads.widest_node);
    return active > machine_.cores ? count : std::min(count, machine_.cores);
  }

private:
  double width_of(const Term& term) const {
    if (term.kind != Term::Kind::farm)
      return 1;
    return term.width && keeps_written_ ? *term.width : machine_.workers;
  }

  double node_time(StageRange stages, double replicas) const {
    return replicated_time(costs_.time(stages) + wake_up_, costs_.communication(stages), replicas);
  }

  /// As written, parsing and formatting have one thread each.
  double end_time(const StreamEnd& end) const {
    return std::max(end.serial, thread_per_node_ ? end.parallel : 0);
  }

  void consider(double time, Bottleneck::Kind kind, StageRange stages = {}) {
    if (!meets(time, time_)) {
      time_ = time;
      bottleneck_ = {kind, stages};
    }
  }

  void visit(const Term& term, double replicas) {
    if (!is_sequential(term)) {
      for (const Term& part : term.parts)
        visit(part, replicas * width_of(term));
      return;
    }
    const StageRange stages = range_of(term);
    const double time = node_time(stages, replicas);
    const bool at_floor = !meets(time, (costs_.time(stages) + wake_up_) / replicas);
    work_ += costs_.work(stages) + wake_up_;
    consider(time, at_floor ? Bottleneck::Kind::communication : Bottleneck::Kind::node, stages);
  }

  /// The copies of `term` that reach the service time, with every farm in it at its widest.
  double copies_needed(const Term& term) const {
    if (is_sequential(term))
      return replicas_for(costs_.time(range_of(term)) + wake_up_, time_);
    double copies = 1;
    for (const Term& part : term.parts)
      copies = std::max(copies, std::ceil(copies_needed(part) / width_of(term)));
    return copies;
  }

  void narrow(const Term& term, double replicas, Threads& threads) const {
    if (is_sequential(term)) {
      threads.nodes += replicas;
      threads.widest_node = std::max(threads.widest_node, replicas);
      return;
    }
    if (term.kind == Term::Kind::farm) {
      const double needed = std::ceil(copies_needed(term.parts.front()) / replicas);
      threads.widths.push_back(term.width ? *term.width : std::min(needed, machine_.workers));
      replicas *= threads.widths.back();
    }
    for (const Term& part : term.parts)
      narrow(part, replicas, threads);
  }

  const KernelCosts& costs_;
  const Term& term_;
  Machine machine_;
  bool keeps_written_;
  bool thread_per_node_;
  bool one_thread_;
  double wake_up_;
  double work_;
  double time_ = 0;
  Bottleneck bottleneck_;
};

/// Whether a serial stage of unknown cost may share a node with other serial stages.
enum class Guesses { apart, fused };

/// Prices are CPU time, which all the cores share.
class MachinePricing final : public Pricing {
public:
  MachinePricing(const Model& model, const Term& written, const std::vector<bool>& in_lanes, Machine machine,
                 Guesses guesses)
      : costs_(model.workload(), in_lanes), machine_(machine),
        threads_(machine.workers + written_threads(runnable_form(written, model.constraints()), true)),
        all_(range_of(written)) {
    const Constraints& constraints = model.constraints();
    for (std::size_t stage = 0; stage <= all_.last; ++stage) {
      const StageRange alone{stage, stage};
      const bool stateless = constraints.may_replicate(stage);
      const bool is_guess = model.workload().stages[stage].is_guess;
      const bool outweighs = costs_.computing(alone) + costs_.waiting(alone) >= costs_.communication(alone);
      const bool worth_a_farm = machine.workers > 1 && (is_guess || outweighs);
      needs_farm_.push_back(stateless && (worth_a_farm || in_lanes[stage]) ? 1 : 0);
      serial_guesses_.push_back(!stateless && is_guess && guesses == Guesses::apart ? 1 : 0);
      serial_units_.push_back(!stateless && constraints.may_cut_after(stage) ? 1 : 0);
    }
  }

  double price_alone(StageRange stages, double deadline) const override {
    if (needs_farm_.over(stages) > 0)
      return unreachable;
    if (serial_guesses_.over(stages) > 0 && serial_units_.over(stages) > 1)
      return unreachable;
    return price(stages, 1, deadline);
  }
  double price_in_written_farm(StageRange stages, double copies, double deadline) const override {
    return price(stages, copies, deadline);
  }
  double price_farmed(StageRange stages, double deadline) const override {
    return price(stages, machine_.workers, deadline);
  }
  double price_of_farm_itself(StageRange, double, double) const override { return 0; }
  bool affordable(double price, double deadline) const override {
    const double work = price + costs_.reading_and_writing();
    return meets(std::max({work / machine_.cores, (work + costs_.waiting(all_)) / threads_,
                           costs_.input().serial, costs_.output().serial}),
                 deadline);
  }
  double service_time(const Term& term) const override {
    return Network(costs_, term, Form::automatic, machine_).service_time();
  }

private:
  double price(StageRange stages, double replicas, double deadline) const {
    const double communication = costs_.communication(stages);
    const double work = costs_.computing(stages) + communication;
    return meets(replicated_time(work + costs_.waiting(stages), communication, replicas), deadline)
               ? work
               : unreachable;
  }

  KernelCosts costs_;
  Machine machine_;
  double threads_;
  StageRange all_;
  RangeSums needs_farm_;
  RangeSums serial_guesses_;
  /// Counts each serial group once.
  RangeSums serial_units_;
};

/// A guess may be far too low, so overlapping is worth this much predicted time.
constexpr double allowance_for_guesses = 1.05;

Layout search_with_lanes(const Model& model, const Term& written, const std::vector<bool>& in_lanes,
                         Machine machine) {
  const MachinePricing fused(model, written, in_lanes, machine, Guesses::fused);
  Term term = best_form(written, model.constraints(), fused);
  const MachinePricing apart(model, written, in_lanes, machine, Guesses::apart);
  const bool fuses_a_guess = std::ranges::any_of(pipeline_parts(term), [&](const Term& part) {
    return is_sequential(part) && apart.price_alone(range_of(part), unreachable) == unreachable;
  });
  if (fuses_a_guess && machine.workers > 1) {
    Term overlapped = best_form(written, model.constraints(), apart);
    if (apart.service_time(overlapped) <= fused.service_time(term) * allowance_for_guesses)
      term = std::move(overlapped);
  }
  return {Form::automatic, std::move(term), in_lanes};
}

} // namespace

Communication MachineModel::communication(std::size_t stage) const {
  return kernel_communication(workload().stages[stage]);
}

Prediction MachineModel::predict(const Layout& layout, const Resources& resources) const {
  const Term runnable = runnable_form(layout.term, constraints());
  const KernelCosts costs(workload(), layout.in_lanes);
  const Network network(costs, runnable, layout.form, machine_of(resources));
  const Network::Threads threads = network.threads();
  const KernelCosts scalar(workload(), std::vector<bool>(layout.in_lanes.size()));
  const double sequential = scalar.time(range_of(runnable)) + scalar.reading_and_writing();

  Prediction prediction;
  prediction.ideal_service_time = Network(costs, runnable, layout.form, Machine{}, false).service_time();
  prediction.service_time = network.service_time();
  prediction.latency = network.busy();
  prediction.work = network.work();
  prediction.pes = to_count(network.pes(threads));
  if (network.service_time() > 0)
    prediction.efficiency = sequential / (network.service_time() * network.pes(threads));
  prediction.widths = widths_with_unreplicated(layout.term, constraints(), threads.widths);
  prediction.bottleneck = network.bottleneck();
  return prediction;
}

Layout MachineModel::search(const Term& written, const Resources& resources) const {
  const std::vector<bool> no_lanes(constraints().stage_count());
  Layout scalar = search_with_lanes(*this, written, no_lanes, machine_of(resources));
  // Lanes need a farm, which one core does not otherwise get.
  const Term farmed =
      resources.pes == 1U ? search_with_lanes(*this, written, no_lanes, {2, 2}).term : scalar.term;
  const std::vector<bool> in_lanes = choose_lanes(workload(), farmed);
  if (in_lanes == no_lanes)
    return scalar;
  Layout lanes = search_with_lanes(*this, written, in_lanes, machine_of(resources));
  const Prediction without = predict(scalar, resources);
  const Prediction with = predict(lanes, resources);
  // Where a serial stage sets the pace either way, lanes still free the cores.
  const bool wins = with.service_time < without.service_time ||
                    (with.service_time <= without.service_time * 1.01 && with.work < without.work);
  return wins ? lanes : scalar;
}

} // namespace skc
