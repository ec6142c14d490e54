#include "cost/machine_model.h"

#include "cost/constants.h"
#include "cost/kernel_costs.h"
#include "cost/lane_choice.h"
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

  /// With no limit, as long and as large as batches get.
  rt::BatchSize batch_size() const {
    const rt::BatchSize size = rt::batch_size_for(static_cast<std::size_t>(workers));
    const rt::BatchSize largest = rt::batch_size_for(1);
    return workers < most_cores ? size : rt::BatchSize{largest.bytes, size.seconds, largest.range_bytes};
  }
};

Machine machine_of(const Resources& resources) {
  const double cores = resources.pes ? *resources.pes : most_cores;
  return {cores, resources.workers ? *resources.workers : cores};
}

/// Replicas load and store their own items, in parallel. But a declared T_i or T_o is a channel's, so they do
/// not get below twice that, and a run that is cheaper gains nothing.
double replicated_time(double time, double declared_communication, double replicas) {
  return std::max(time / replicas, std::min(time, 2 * declared_communication));
}

/// The threads that written widths add to the tuned template's workers: one for each replica of each kernel.
/// With `at_most`, each stage counts as a kernel, since the search may cut between them.
double written_threads(const Plan& plan, bool at_most = false) {
  double threads = 0;
  for (const Kernel& kernel : plan.kernels)
    if (kernel.has_written_width())
      threads += kernel.copies(1) *
                 (at_most ? static_cast<double>(kernel.stages.last - kernel.stages.first + 1) : 1);
  return threads;
}

/// One plan on one machine.
class MachineRun {
public:
  MachineRun(const Workload& workload, const Plan& plan, Machine machine, bool keeps_written = true)
      : costs_(workload, plan.by_stage(&Kernel::in_lanes), machine.batch_size()), plan_(plan),
        machine_(machine), thread_per_node_(plan.form == Form::as_written),
        wake_up_(thread_per_node_ ? costs_.per_batch(constants::wake_up) : 0),
        work_(costs_.reading_and_writing()) {
    for (const Kernel& kernel : plan.kernels)
      add(kernel, keeps_written || !kernel.is_farmed() ? kernel.copies(machine.workers) : machine.workers);
    const Pace serial = costs_.serial_parts(plan, machine.batch_size());
    pace_.consider(serial.time, serial.bottleneck.kind);
    if (plan.form == Form::sequential) {
      pace_.time = busy();
      return;
    }
    if (thread_per_node_) {
      // Parsing and formatting have one thread each.
      pace_.consider(costs_.input().parallel, Bottleneck::Kind::reading);
      pace_.consider(costs_.output().parallel, Bottleneck::Kind::writing);
    } else {
      pace_.consider(busy() / (machine.workers + written_threads(plan)), Bottleneck::Kind::workers);
    }
    if (meets(pace_.time, work_ / machine.cores))
      pace_ = {work_ / machine.cores, {Bottleneck::Kind::cores, {}}};
  }

  const Pace& pace() const { return pace_; }
  double work() const { return work_; }
  double busy() const { return work_ + costs_.waiting(range_of(plan_.term)); }

  struct Threads {
    std::vector<double> widths;
    double nodes = 0;
    double widest_node = 1;
  };

  /// The smallest unwritten widths that reach the service time.
  Threads threads() const {
    Threads threads;
    narrow(plan_.pipeline, 1, threads);
    return threads;
  }

  /// Threads that compute need a core each. Where more than that are busy, because they wait, all count.
  double pes(const Threads& threads) const {
    const double active = replicas_for(busy(), pace_.time);
    const double count = thread_per_node_ ? threads.nodes : std::max(active, threads.widest_node);
    return active > machine_.cores ? count : std::min(count, machine_.cores);
  }

private:
  void add(const Kernel& kernel, double replicas) {
    const double alone = costs_.time(kernel.stages) + wake_up_;
    const double time = replicated_time(alone, costs_.declared_communication(kernel.stages), replicas);
    work_ += costs_.work(kernel.stages) + wake_up_;
    pace_.consider(time,
                   meets(time, alone / replicas) ? Bottleneck::Kind::node : Bottleneck::Kind::communication,
                   kernel.stages);
  }

  /// The copies of `pipeline` that reach the service time, with every farm in it at its widest.
  double copies_needed(std::span<const PlanNode> pipeline) const {
    double copies = 1;
    for (const PlanNode& node : pipeline) {
      const double needed = match(
          node.kind,
          [&](const PlanNode::Process&) {
            return replicas_for(costs_.time(plan_.kernels_in(node.stages)) + wake_up_, pace_.time);
          },
          [&](const PlanNode::Farm& farm) {
            return std::ceil(copies_needed(farm.worker) / (farm.width ? *farm.width : machine_.workers));
          });
      copies = std::max(copies, needed);
    }
    return copies;
  }

  void narrow(std::span<const PlanNode> pipeline, double replicas, Threads& threads) const {
    for (const PlanNode& node : pipeline)
      match(
          node.kind,
          [&](const PlanNode::Process&) {
            threads.nodes += replicas;
            threads.widest_node = std::max(threads.widest_node, replicas);
          },
          [&](const PlanNode::Farm& farm) {
            const double needed = std::ceil(copies_needed(farm.worker) / replicas);
            threads.widths.push_back(farm.width ? *farm.width : std::min(needed, machine_.workers));
            narrow(farm.worker, replicas * threads.widths.back(), threads);
          });
  }

  KernelCosts costs_;
  const Plan& plan_;
  Machine machine_;
  bool thread_per_node_;
  double wake_up_;
  double work_;
  Pace pace_;
};

/// Whether a serial stage of unknown cost may share a node with other serial stages.
enum class Guesses { apart, fused };

/// Prices are CPU time, which all the cores share.
class MachinePricing final : public Pricing {
public:
  MachinePricing(const Model& model, const Term& written, const std::vector<bool>& in_lanes, Machine machine,
                 Guesses guesses)
      : model_(model), choices_{Form::automatic, in_lanes},
        costs_(model.workload(), in_lanes, machine.batch_size()), machine_(machine),
        threads_(machine.workers + written_threads(model.lower(written), true)), all_(range_of(written)) {
    const Constraints& constraints = model.constraints();
    bool may_follow_serial = false;
    for (std::size_t stage = 0; stage <= all_.last; ++stage) {
      const StageRange alone{stage, stage};
      const bool stateless = constraints.may_replicate(stage);
      const bool is_guess = model.workload().stages[stage].is_guess;
      const bool outweighs = costs_.computing(alone) + costs_.waiting(alone) >= costs_.communication(alone);
      const bool worth_a_farm =
          machine.workers > 1 && (is_guess || outweighs || model.facts()[stage].has_key);
      needs_farm_.push_back(stateless && (worth_a_farm || in_lanes[stage]) ? 1 : 0);
      // A few operations cost less in the loop of the serial stage before them than any estimate says.
      may_follow_serial = !stateless || (may_follow_serial && needs_farm_.over(alone) == 0);
      stays_fused_.push_back(may_follow_serial && model.facts()[stage].is_parallel_unasked ? 1 : 0);
      serial_guesses_.push_back(!stateless && is_guess && guesses == Guesses::apart ? 1 : 0);
      serial_units_.push_back(!stateless && constraints.may_cut_after(stage) ? 1 : 0);
      lanes_.push_back(in_lanes[stage] ? 1 : 0);
    }
    // Where lowering cuts the longest farms, it cuts a shorter one too.
    for (const Kernel& kernel : model.lower(normal_form(constraints), choices_).kernels)
      for (std::size_t stage = kernel.stages.first; stage <= kernel.stages.last; ++stage)
        cuts_before_.push_back(stage == kernel.stages.first && stage > 0 ? costs_.hand_off(stage - 1) : 0);
  }

  double price_alone(StageRange stages, double deadline) const override {
    if (needs_farm_.over(stages) > 0)
      return unreachable;
    if (serial_guesses_.over(stages) > 0 && serial_units_.over(stages) > 1)
      return unreachable;
    return price(stages, 1, deadline);
  }
  double price_in_written_farm(StageRange stages, double copies, double deadline) const override {
    // It is one kernel, so a stage that cannot use lanes would cost the others theirs.
    const double lanes = lanes_.over(stages);
    return lanes == 0 || lanes > static_cast<double>(stages.last - stages.first)
               ? price(stages, copies, deadline)
               : unreachable;
  }
  double price_farmed(StageRange stages, double deadline) const override {
    if (stays_fused_.over(stages) > 0)
      return unreachable;
    return price(stages, machine_.workers, deadline, cuts_before_.over({stages.first + 1, stages.last}));
  }
  double price_of_farm_itself(StageRange, double, double) const override { return 0; }
  bool affordable(double price, double deadline) const override {
    const double work = price + costs_.reading_and_writing();
    return meets(std::max({work / machine_.cores, (work + costs_.waiting(all_)) / threads_,
                           costs_.input().serial, costs_.output().serial}),
                 deadline);
  }
  double service_time(const Term& term) const override {
    return MachineRun(model_.workload(), model_.lower(term, choices_), machine_).pace().time;
  }

private:
  double price(StageRange stages, double replicas, double deadline, double hand_offs = 0) const {
    const double work = costs_.work(stages) + hand_offs;
    return meets(replicated_time(work + costs_.waiting(stages), costs_.declared_communication(stages),
                                 replicas),
                 deadline)
               ? work
               : unreachable;
  }

  const Model& model_;
  Choices choices_;
  KernelCosts costs_;
  Machine machine_;
  double threads_;
  StageRange all_;
  RangeSums cuts_before_;
  RangeSums lanes_;
  RangeSums needs_farm_;
  RangeSums stays_fused_;
  RangeSums serial_guesses_;
  /// Counts each serial group once.
  RangeSums serial_units_;
};

/// A guess may be far too low, so overlapping is worth this much predicted time.
constexpr double allowance_for_guesses = 1.05;

Plan search_with_lanes(const Model& model, const Term& written, const std::vector<bool>& in_lanes,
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
  return model.lower(std::move(term), {Form::automatic, in_lanes});
}

} // namespace

Communication MachineModel::communication(std::size_t stage) const {
  return kernel_communication(workload().stages[stage]);
}

Prediction MachineModel::predict(const Plan& plan, const Resources& resources) const {
  const Machine machine = machine_of(resources);
  const MachineRun run(workload(), plan, machine);
  const MachineRun::Threads threads = run.threads();
  const KernelCosts scalar(workload(), std::vector<bool>(workload().stages.size()), machine.batch_size());
  const double sequential = scalar.time(range_of(plan.term)) + scalar.reading_and_writing();

  Prediction prediction;
  prediction.service_time = run.pace().time;
  prediction.ideal_service_time = MachineRun(workload(), plan, Machine{}, false).pace().time;
  prediction.latency = run.busy();
  prediction.work = run.work();
  prediction.pes = to_count(run.pes(threads));
  if (prediction.service_time > 0)
    prediction.efficiency = sequential / (prediction.service_time * run.pes(threads));
  prediction.widths = widths_of_term(plan, threads.widths);
  prediction.bottleneck = run.pace().bottleneck;
  return prediction;
}

Plan MachineModel::search(const Term& written, const Resources& resources) const {
  const std::vector<bool> no_lanes(constraints().stage_count());
  Plan scalar = search_with_lanes(*this, written, no_lanes, machine_of(resources));
  // Lanes need a farm, which one core does not otherwise get.
  const Term farmed =
      resources.pes == 1U ? search_with_lanes(*this, written, no_lanes, {2, 2}).term : scalar.term;
  const std::vector<bool> in_lanes = choose_lanes(*this, farmed);
  if (in_lanes == no_lanes)
    return scalar;
  Plan lanes = search_with_lanes(*this, written, in_lanes, machine_of(resources));
  const Prediction without = predict(scalar, resources);
  const Prediction with = predict(lanes, resources);
  // Where a serial stage sets the pace either way, lanes still free the cores.
  const bool wins = with.service_time < without.service_time ||
                    (with.service_time <= without.service_time * 1.01 && with.work < without.work);
  return wins ? lanes : scalar;
}

} // namespace skc
