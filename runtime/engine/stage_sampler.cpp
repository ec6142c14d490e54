#include "engine/stage_sampler.h"

#include "scheduler/worker.h"

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>

namespace skc::rt {
namespace {

double sum(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

/// Stages that set no mark are never sampled, so they get their estimate, and the others share the rest.
std::vector<double> share_out(double total, const std::vector<double>& samples,
                              const std::vector<double>& estimates, std::span<const skc_stage> stages) {
  const double estimate_scale = total / std::max(sum(estimates), 1e-30);
  std::vector<double> shares(stages.size());
  for (std::size_t i = 0; i < stages.size(); ++i)
    if (sum(samples) == 0)
      shares[i] = estimates[i] * estimate_scale;
    else if (!stages[i].is_marked)
      shares[i] = estimates[i] * std::min(estimate_scale, 1.0);
  const double sample_scale = std::max(total - sum(shares), 0.0) / std::max(sum(samples), 1e-30);
  for (std::size_t i = 0; i < stages.size(); ++i)
    shares[i] += samples[i] * sample_scale;
  return shares;
}

std::optional<double> mean_item_bytes(std::uint64_t bytes, std::uint64_t items) {
  if (items == 0)
    return std::nullopt;
  return std::max(static_cast<double>(bytes) / static_cast<double>(items) - sizeof(Origin), 1.0);
}

/// A stage within a bracket takes elements, or a loop's rounds.
void count_items(const KernelStep& step, std::uint64_t items, std::vector<StageMeasurement>& stages) {
  const skc_kernel& kernel = step.kernel;
  struct Open {
    std::size_t number;
    std::uint64_t items;
  };
  std::vector<Open> open;
  for (std::size_t i = 0, next = 0; i < stages.size(); ++i) {
    const std::size_t index = kernel.first_stage + i;
    for (; next < kernel.bracket_count && kernel.brackets[next].first_stage == index; ++next)
      open.push_back({next, std::exchange(items, step.sent_by(kernel.stage_count + 2 * next))});
    if (!open.empty())
      stages[i].outer_items = open.front().items;
    stages[i].items_in = items;
    const skc_stage& stage = step.setting.program.stages[index];
    stages[i].items_out = items = stage.output == nullptr ? 0 : stage.counts_sent ? step.sent_by(i) : items;
    for (; !open.empty(); open.pop_back()) {
      const skc_bracket& bracket = kernel.brackets[open.back().number];
      if (bracket.first_stage + bracket.stage_count != index + 1)
        break;
      items =
          bracket.is_loop ? step.sent_by(kernel.stage_count + 2 * open.back().number + 1) : open.back().items;
    }
    stages[i].items_after = items;
  }
}

} // namespace

bool StageSampler::sample(const Watchdog::Sighting& task, double interval) {
  Worker& worker = *task.worker;
  const double cpu_seconds = worker.cpu_seconds();
  const double busy_seconds = cpu_seconds - std::exchange(worker.sampled_cpu_seconds, cpu_seconds);
  const bool is_in_item = task.stage < samples_.size() && program_.stages[task.stage].is_marked &&
                          (task.ended_stage ? task.stage > *task.ended_stage : !task.is_apart);
  if (task.ended_stage && *task.ended_stage < samples_.size()) {
    samples_[*task.ended_stage].ending += interval;
    samples_[*task.ended_stage].ending_in_later_stages += is_in_item ? interval : 0;
  }
  if (is_in_item) {
    samples_[task.stage].wall += interval;
    samples_[task.stage].cpu += std::min(busy_seconds, interval);
  }
  return busy_seconds > 0;
}

std::vector<StageMeasurement> StageSampler::measure(const KernelStep& step, const StepTotals& totals) const {
  const std::span stages(program_.stages + step.kernel.first_stage, step.kernel.stage_count);
  std::vector<StageMeasurement> measured(stages.size());
  std::vector<double> estimates;
  std::vector<double> wall_samples;
  std::vector<double> cpu_samples;
  const StepTotals& entrance = step.totals_at_entrance();
  count_items(step, entrance.items_in, measured);
  for (std::size_t i = 0; i < stages.size(); ++i) {
    measured[i].label = stages[i].label;
    measured[i].fingerprint = stages[i].fingerprint;
    const LaneUse lanes = step.lane_use(step.kernel.first_stage + i);
    measured[i].in_lanes = lanes.has_run || (step.kernel.in_lanes && !stages[i].is_item_window);
    // What other ranks have done is not known here.
    measured[i].left_lanes_unused = measured[i].in_lanes && !lanes.has_run && step.remote_width == 0;
    measured[i].lane_speedup = lanes.speedup();
    const std::uint64_t runs = stages[i].input == nullptr ? measured[i].items_out : measured[i].items_in;
    estimates.push_back(stages[i].estimated_seconds * static_cast<double>(runs));
    wall_samples.push_back(samples_[step.kernel.first_stage + i].wall);
    cpu_samples.push_back(samples_[step.kernel.first_stage + i].cpu);
  }
  double apart = 0;
  double apart_cpu = 0;
  for (std::size_t i = 0; i < stages.size(); ++i) {
    const Samples& samples = samples_[step.kernel.first_stage + i];
    const double own_share = samples.ending > 0 ? 1 - samples.ending_in_later_stages / samples.ending : 1;
    measured[i].start_seconds = step.job_times(i).start;
    measured[i].end_seconds = own_share * step.job_times(i).end;
    apart += measured[i].end_seconds;
    apart_cpu += own_share * step.job_times(i).end_cpu;
  }
  if (const StageState* state = step.shared_state()) {
    StateMeasurement& shared = measured[step.shared_position()].state.emplace(state->measure());
    apart += shared.routing_seconds;
    // That is the wall's time, in which a thread may have lost its core.
    shared.routing_seconds *= std::min(totals.cpu_seconds / std::max(totals.seconds, 1e-9), 1.0);
    apart_cpu += shared.routing_seconds;
  }
  const std::vector<double> wall = share_out(std::max(totals.seconds + step.brackets.seconds - apart, 0.0),
                                             wall_samples, estimates, stages);
  const std::vector<double> cpu =
      share_out(std::max(totals.cpu_seconds + step.brackets.cpu_seconds - apart_cpu, 0.0), cpu_samples,
                estimates, stages);
  for (std::size_t i = 0; i < stages.size(); ++i) {
    measured[i].seconds = wall[i];
    measured[i].cpu_seconds = std::min(cpu[i], wall[i]);
  }
  step.add_work_before(measured.front());
  measured.front().item_bytes_in = mean_item_bytes(entrance.bytes_in, entrance.items_in);
  measured.back().item_bytes_out = mean_item_bytes(totals.bytes_out, totals.items_out);
  return measured;
}

} // namespace skc::rt
