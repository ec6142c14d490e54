#include "cost/machine_model.h"

#include "cost/constants.h"
#include "cost/kernel_costs.h"
#include "cost/lane_choice.h"
#include "cost/search.h"
#include "skeleton/forms.h"
#include "skeleton/normal_form.h"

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

/// Work that overlaps.
struct Load {
  Pace pace;
  double work = 0;
  double waiting = 0;
};

/// One plan on one machine.
class MachineRun {
public:
  MachineRun(const Workload& workload, const Plan& plan, Machine machine, bool keeps_written = true)
      : workload_(workload), costs_(workload, plan.by_stage(&Kernel::in_lanes), machine.batch_size()),
        plan_(plan), machine_(machine), thread_per_node_(plan.form == Form::as_written),
        wake_up_(thread_per_node_ ? costs_.per_batch(constants::wake_up) : 0) {
    for (const Kernel& kernel : plan.kernels)
      add(kernel, keeps_written || !kernel.is_farmed() ? kernel.copies(machine.workers) : machine.workers);
    add_end(phases_.front(), costs_.input(), Bottleneck::Kind::reading);
    add_end(phases_.back(), costs_.output(), Bottleneck::Kind::writing);
    add(phases_.front(),
        {{costs_.locked(plan, machine.batch_size(), merging_tasks_), {Bottleneck::Kind::lock, {}}}});
    for (const Load& phase : phases_)
      in_turn_.add(pace_of(phase));
    largest_bound_ = pace_of(whole_).time;
    pace_ = plan.form == Form::sequential ? pace_of(whole_) : in_turn_.pace();
  }

  const Pace& pace() const { return pace_; }
  /// The service time if all its phases could overlap.
  double largest_bound() const { return largest_bound_; }
  double work() const { return whole_.work; }
  double busy() const { return whole_.work + whole_.waiting; }
  /// The items that are made of one follow each other as those of the stream do.
  double latency() const {
    const double outputs = std::max(costs_.frequency(workload_.stages.size()), 1.0);
    const double writing = costs_.output().serial + costs_.output().parallel;
    return std::max(busy() - overlap_ - writing * (1 - 1 / outputs), std::min(pace_.time, busy()));
  }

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
    const double active = replicas_for(busy(), largest_bound_);
    const double count = thread_per_node_ ? threads.nodes : std::max(active, threads.widest_node);
    return active > machine_.cores ? count : std::min(count, machine_.cores);
  }

private:
  void add(Load& phase, const Load& more) {
    for (Load* load : {&phase, &whole_}) {
      load->pace.consider(more.pace);
      load->work += more.work;
      load->waiting += more.waiting;
    }
  }

  void add_end(Load& phase, const StreamEnd& end, Bottleneck::Kind kind) {
    // With a thread for each node, parsing and formatting have one each.
    add(phase,
        {{std::max(end.serial, thread_per_node_ ? end.parallel : 0), {kind, {}}}, end.serial + end.parallel});
  }

  void add(const Kernel& kernel, double replicas) {
    const KernelSharing sharing = sharing_of(kernel);
    const double ending = costs_.ending(kernel.stages);
    const double alone = costs_.time(kernel.stages) + wake_up_ + sharing.work();
    const double waiting = costs_.waiting(kernel.stages);
    const double shared_out = costs_.shared_out(kernel.stages, machine_.cores, machine_.workers);
    overlap_ += alone - (alone - shared_out) / std::max(costs_.frequency(kernel.stages.first), 1.0);
    const auto pace_for = [&](double whole) {
      const double seconds = whole - shared_out;
      const double time = replicated_time(seconds, costs_.declared_communication(kernel.stages), replicas);
      const bool computes = meets(time, seconds / replicas);
      return Pace{time, {computes ? Bottleneck::Kind::node : Bottleneck::Kind::communication, kernel.stages}};
    };
    whole_.pace.consider(pace_for(alone));
    const double in_stream = alone - ending - sharing.last_merging;
    add(phases_.back(), {pace_for(in_stream), in_stream - waiting, waiting});
    add(phases_.back(), {sharing.in_stream()});
    merging_tasks_ += sharing.tasks;

    const Pace last = sharing.after_stream();
    in_turn_.add(last);
    whole_.pace.consider(last);
    whole_.work += last.time;
    if (holds_back(kernel.stages))
      phases_.emplace_back();
    const double shared_ending = ending - sharing.last_end;
    add(phases_.back(), {{shared_ending / replicas, {Bottleneck::Kind::node, kernel.stages}}, shared_ending});
  }

  /// With no limit on workers there is no best number of copies, so this takes the fewest.
  KernelSharing sharing_of(const Kernel& kernel) const {
    return costs_.sharing(kernel, machine_.workers < most_cores ? kernel.copies(machine_.workers) : 1,
                          machine_.batch_size());
  }

  /// A serial stage's `@end` is not measured apart from its items, so it starts no phase.
  bool holds_back(StageRange stages) const {
    return std::ranges::any_of(
        std::span(workload_.stages).subspan(stages.first, stages.last - stages.first + 1),
        [](const StageCost& stage) { return stage.can_share_state() && stage.state.holds_back; });
  }

  Pace pace_of(const Load& load) const {
    Pace pace = load.pace;
    if (plan_.form == Form::sequential)
      return {load.work + load.waiting, pace.bottleneck};
    if (!thread_per_node_)
      pace.consider((load.work + load.waiting) / (machine_.workers + written_threads(plan_)),
                    Bottleneck::Kind::workers);
    const double on_all_cores = load.work / machine_.cores;
    return meets(pace.time, on_all_cores) ? Pace{on_all_cores, {Bottleneck::Kind::cores, {}}} : pace;
  }

  /// The copies of `pipeline` that reach the service time, with every farm in it at its widest.
  double copies_needed(std::span<const PlanNode> pipeline) const {
    double copies = 1;
    for (const PlanNode& node : pipeline) {
      const double needed = match(
          node.kind,
          [&](const PlanNode::Process&) {
            double time = wake_up_;
            for (const Kernel& kernel : plan_.kernels_in(node.stages))
              time += costs_.time(kernel.stages) + sharing_of(kernel).work();
            return replicas_for(time, largest_bound_);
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

  const Workload& workload_;
  KernelCosts costs_;
  const Plan& plan_;
  Machine machine_;
  bool thread_per_node_;
  double wake_up_;
  /// What follows a stage that sends only at its end cannot overlap with what comes before it.
  std::vector<Load> phases_{1};
  Load whole_;
  PaceSum in_turn_;
  double merging_tasks_ = 0;
  /// The part of `busy` that is not on one item's way.
  double overlap_ = 0;
  double largest_bound_ = 0;
  Pace pace_;
};

/// One item fills no lanes, so it takes this much longer than its share of a long stream.
double lost_without_lanes(const Workload& workload, const Plan& plan) {
  const std::vector<bool> in_lanes = plan.by_stage(&Kernel::in_lanes);
  const std::vector<double> frequencies = workload.frequencies();
  double seconds = 0;
  for (std::size_t index = 0; index < in_lanes.size(); ++index)
    if (const StageCost& stage = workload.stages[index]; in_lanes[index])
      seconds += std::min(frequencies[index], 1.0) * stage.t_of_item() * (1 - 1 / stage.lane_speedup);
  return seconds;
}

/// Whether a serial stage of unknown cost may share a node with other serial stages.
enum class Guesses { apart, fused };

/// Whether a stage that can share its state may stay out of a farm, if its cost is known.
enum class KnownState { farmed, free };

/// Only a profile tells what a stage's keys cost.
bool may_stay_serial(const StageCost& stage) {
  return stage.can_share_state() && !stage.is_guess &&
         ((!stage.facts.has_key && !stage.facts.has_window) || stage.state.profiled_workers > 0);
}

/// Prices are CPU time, which all the cores share.
class MachinePricing final : public Pricing {
public:
  MachinePricing(const Model& model, const Term& written, const std::vector<bool>& in_lanes, Machine machine,
                 Guesses guesses, KnownState known_state)
      : model_(model), choices_{Form::automatic, in_lanes},
        costs_(model.workload(), in_lanes, machine.batch_size()), machine_(machine),
        threads_(machine.workers + written_threads(model.lower(written), true)), all_(range_of(written)) {
    const Constraints& constraints = model.constraints();
    bool follows_serial = false;
    for (std::size_t stage = 0; stage <= all_.last; ++stage) {
      const StageRange alone{stage, stage};
      const StageCost& cost = model.workload().stages[stage];
      const bool replicates = constraints.may_replicate(stage);
      const bool outweighs = costs_.computing(alone) + costs_.waiting(alone) >= costs_.communication(alone);
      // A few operations cost less in the loop of the serial stage before them than any estimate says.
      const bool stays_fused =
          follows_serial && cost.facts.is_parallel_unasked && may_stay_serial(cost) && !outweighs;
      const bool worth_a_farm = cost.can_share_state() && !stays_fused
                                    ? known_state == KnownState::farmed || !may_stay_serial(cost)
                                    : cost.is_guess || outweighs;
      const bool needs_farm = replicates && ((machine.workers > 1 && worth_a_farm) || in_lanes[stage]);
      follows_serial = !replicates || (follows_serial && !needs_farm);
      needs_farm_.push_back(needs_farm ? 1 : 0);
      stays_fused_.push_back(stays_fused && !needs_farm ? 1 : 0);
      const KernelSharing sharing = costs_.sharing(stage, machine.workers, machine.batch_size());
      sharing_.push_back(sharing.work());
      floors_.push_back(sharing.floor());
      serial_guesses_.push_back(!replicates && cost.is_guess && guesses == Guesses::apart ? 1 : 0);
      serial_units_.push_back(!replicates && constraints.may_cut_after(stage) ? 1 : 0);
      lanes_.push_back(in_lanes[stage] ? 1 : 0);
    }
    // Where lowering cuts the longest farms, it cuts a shorter one too.
    for (const Kernel& kernel : model.lower(normal_form(written, constraints), choices_).kernels)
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
               ? price_shared(stages, copies, deadline, 0)
               : unreachable;
  }
  double price_farmed(StageRange stages, double deadline) const override {
    if (stays_fused_.over(stages) > 0)
      return unreachable;
    return price_shared(stages, machine_.workers, deadline,
                        cuts_before_.over({stages.first + 1, stages.last}));
  }
  double price_of_farm_itself(StageRange, double, double) const override { return 0; }
  bool affordable(double price, double deadline) const override {
    const double work = price + costs_.reading_and_writing();
    return meets(std::max({work / machine_.cores, (work + costs_.waiting(all_)) / threads_,
                           costs_.input().serial, costs_.output().serial}),
                 deadline);
  }
  double service_time(const Term& term) const override {
    return MachineRun(model_.workload(), model_.lower(term, choices_), machine_).largest_bound();
  }
  /// Its phases add up, which no deadline for a part expresses.
  double whole_time(const Term& term) const {
    return MachineRun(model_.workload(), model_.lower(term, choices_), machine_).pace().time;
  }

private:
  double price_shared(StageRange stages, double replicas, double deadline, double hand_offs) const {
    return meets(floors_.over(stages), deadline)
               ? price(stages, replicas, deadline, hand_offs + sharing_.over(stages))
               : unreachable;
  }

  double price(StageRange stages, double replicas, double deadline, double overhead = 0) const {
    const double work = costs_.work(stages) + overhead;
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
  RangeSums sharing_;
  RangeMaxima floors_;
  RangeSums lanes_;
  RangeSums needs_farm_;
  RangeSums stays_fused_;
  RangeSums serial_guesses_;
  /// Counts each serial group once.
  RangeSums serial_units_;
};

/// A guess may be far too low, so overlapping is worth this much predicted time.
constexpr double allowance_for_guesses = 1.05;

/// The program may move to a larger machine, so sharing a state is worth as much.
constexpr double allowance_for_sharing = 1.05;

struct Candidate {
  Term term;
  double time;
};

Candidate search_with_guesses(const Model& model, const Term& written, const std::vector<bool>& in_lanes,
                              Machine machine, KnownState known_state) {
  const MachinePricing fused(model, written, in_lanes, machine, Guesses::fused, known_state);
  Term term = best_form(written, model.constraints(), fused);
  const MachinePricing apart(model, written, in_lanes, machine, Guesses::apart, known_state);
  const bool fuses_a_guess = std::ranges::any_of(pipeline_parts(term), [&](const Term& part) {
    return is_sequential(part) && apart.price_alone(range_of(part), unreachable) == unreachable;
  });
  if (fuses_a_guess && machine.workers > 1) {
    Term overlapped = best_form(written, model.constraints(), apart);
    if (apart.service_time(overlapped) <= fused.service_time(term) * allowance_for_guesses)
      term = std::move(overlapped);
  }
  const double time = fused.whole_time(term);
  return {std::move(term), time};
}

Plan search_with_lanes(const Model& model, const Term& written, const std::vector<bool>& in_lanes,
                       Machine machine) {
  Candidate best = search_with_guesses(model, written, in_lanes, machine, KnownState::farmed);
  if (std::ranges::any_of(model.workload().stages, may_stay_serial))
    if (Candidate free = search_with_guesses(model, written, in_lanes, machine, KnownState::free);
        free.time * allowance_for_sharing < best.time)
      best = std::move(free);
  return model.lower(std::move(best.term), {Form::automatic, in_lanes});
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
  prediction.latency = run.latency() + lost_without_lanes(workload(), plan);
  prediction.work = run.work();
  prediction.pes = to_count(run.pes(threads));
  if (prediction.service_time > 0)
    prediction.efficiency = sequential / (prediction.service_time * run.pes(threads));
  prediction.widths = widths_of_term(plan, threads.widths);
  prediction.bottleneck = run.pace().bottleneck;
  add_fixed_time(prediction);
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
