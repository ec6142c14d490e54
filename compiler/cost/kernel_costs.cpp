#include "cost/kernel_costs.h"

#include <algorithm>

namespace skc {

Communication kernel_communication(const StageCost& stage) {
  return {stage.t_in.value_or(constants::transfer_of(stage.bytes_in)),
          stage.t_out.value_or(constants::transfer_of(stage.bytes_out))};
}

Pace KernelSharing::in_stream() const {
  Pace pace;
  pace.consider(turns, Bottleneck::Kind::merging, stage);
  pace.consider(busiest_key, Bottleneck::Kind::busy_key, stage);
  return pace;
}

Pace KernelSharing::after_stream() const {
  return {last_merging + last_end,
          {last_merging > last_end ? Bottleneck::Kind::merging : Bottleneck::Kind::ending, stage}};
}

KernelCosts::KernelCosts(const Workload& workload, const std::vector<bool>& in_lanes, rt::BatchSize batch)
    : workload_(workload), frequency_(workload.frequencies()) {
  const std::vector<double>& frequency = frequency_;
  const std::size_t count = workload.stages.size();
  output_ = {workload.output.serial * frequency.back(), workload.output.parallel * frequency.back()};
  double moving = 0;
  for (std::size_t index = 0; index < count; ++index) {
    const StageCost& stage = workload.stages[index];
    const Communication transfer = kernel_communication(stage);
    // The steps of a tee's file are those of the output.
    const double computing = stage.facts.writes_tee ? 0 : stage.t_seq - stage.t_wait;
    if (stage.facts.writes_tee)
      output_ = {output_.serial + frequency[index] * stage.state.serial,
                 output_.parallel + frequency[index] * stage.t_seq};
    const bool ends_branch = index + 1 < count && workload.stages[index + 1].facts.writes_tee;
    const double sent = ends_branch ? frequency[index] * stage.selectivity : frequency[index + 1];
    cpu_.push_back(frequency[index] * computing / (in_lanes[index] ? stage.lane_speedup : 1));
    wait_.push_back(frequency[index] * stage.t_wait);
    ending_.push_back(frequency[index] * stage.state.ending);
    loading_.push_back(stage.facts.is_source ? 0 : frequency[index] * transfer.in);
    storing_.push_back(stage.facts.is_sink ? 0 : sent * transfer.out);
    moving = std::max(moving, loading_.back() + storing_.back());
    item_bytes_ =
        std::max({item_bytes_, frequency[index] * stage.bytes_in, frequency[index + 1] * stage.bytes_out});
  }
  const StageRange all{0, count - 1};
  item_seconds_ = cpu_.over(all) - ending_.over(all) + wait_.over(all) + reading_and_writing() + moving;
  batches_ = batches(batch);
}

double KernelCosts::batches(rt::BatchSize size, double stored_bytes) const {
  return std::min(1.0, std::max({item_seconds_ / size.seconds, stored_bytes / static_cast<double>(size.bytes),
                                 input().bytes / static_cast<double>(size.range_bytes)}));
}

double KernelCosts::time(std::span<const Kernel> kernels) const {
  double seconds = 0;
  for (const Kernel& kernel : kernels)
    seconds += time(kernel.stages);
  return seconds;
}

double KernelCosts::shared_out(StageRange stages, double cores, double workers) const {
  double seconds = 0;
  for (std::size_t stage = stages.first; stage <= stages.last && !workload_.brackets.empty(); ++stage) {
    const double width = std::min(workload_.stages[stage].element_width, workers);
    seconds += computing({stage, stage}) * (1 - 1 / std::min(width, cores)) +
               waiting({stage, stage}) * (1 - 1 / width);
  }
  return seconds;
}

double KernelCosts::declared_communication(StageRange stages) const {
  return (workload_.stages[stages.first].t_in ? loading_[stages.first] : 0) +
         (workload_.stages[stages.last].t_out ? storing_[stages.last] : 0);
}

KernelSharing KernelCosts::sharing(const Kernel& kernel, double replicas, rt::BatchSize size,
                                   bool is_remote) const {
  const SharedState state = kernel.shared_state();
  if (state == SharedState::none)
    return {};
  return sharing(state == SharedState::scan ? kernel.stages.first : kernel.stages.last, replicas, size,
                 is_remote);
}

KernelSharing KernelCosts::sharing(std::size_t stage, double replicas, rt::BatchSize size,
                                   bool is_remote) const {
  const StageCost& cost = workload_.stages[stage];
  const double frequency = frequency_[stage];
  const auto batches_of = [&](rt::BatchSize wanted) {
    const double all = batches(wanted);
    return all > 0 && all < frequency ? all / frequency : 1;
  };
  const rt::BatchSize profiled = rt::batch_size_for(to_count(std::max(cost.state.profiled_workers, 1.0)));
  return {sharing_cost(cost, {replicas, batches_of(size), batches_of(profiled), is_remote}, frequency),
          {stage, stage}};
}

double KernelCosts::locked(const Plan& plan, rt::BatchSize size, double merging_tasks) const {
  // Items between fused stages are never stored, so they fill no batch.
  double stored_bytes = 0;
  for (const Kernel& kernel : plan.kernels) {
    const auto [first, last] = kernel.stages;
    stored_bytes = std::max({stored_bytes, frequency_[first] * workload_.stages[first].bytes_in,
                             frequency_[last + 1] * workload_.stages[last].bytes_out});
  }
  const double all = batches(size, stored_bytes);
  // A step has a task only for the batches that bring it something, and a window's keys leave together.
  const auto reaching = [&](std::size_t stage) {
    const StageCost* sender = stage > 0 ? &workload_.stages[stage - 1] : nullptr;
    const bool sends_bursts = sender != nullptr && sender->facts.has_window && sender->facts.has_key &&
                              std::holds_alternative<Merged>(sender->facts.parallelism);
    return std::min(all, frequency_[stage] / (sends_bursts ? sender->state.keys : 1));
  };
  double tasks = all * (merging_tasks + (workload_.has_source() ? 0 : constants::input_tasks));
  for (const Kernel& kernel : plan.kernels)
    tasks += kernel.stages.first == 0 ? all : reaching(kernel.stages.first);
  if (!workload_.has_sink())
    tasks += constants::output_tasks * reaching(workload_.stages.size());
  return tasks * workload_.task_locked;
}

} // namespace skc
