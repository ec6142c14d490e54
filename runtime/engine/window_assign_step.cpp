#include "engine/window_assign_step.h"

#include "engine/window_assign_task.h"

#include <bit>
#include <deque>

namespace skc::rt {
namespace {

class Assigning final : public WindowAssignStep {
public:
  Assigning(const KernelSetting& setting, const skc_kernel& kernel, WindowedStage& stage, unsigned replicas)
      : WindowAssignStep(std::string("windows of ") + stage.tables.label, replicas, Output::new_buffer),
        setting_(setting), kernel_(kernel), stage_(stage),
        shared_(stage, stage.has_key() ? std::min(std::bit_ceil(2 * replicas), 128U) : 1) {
    starts_in_order = true;
    while (own_.size() < replicas)
      own_.emplace_back(setting, kernel, stage);
  }

  void list_jobs(Job job, std::vector<Job>& jobs) const override {
    if (job.section == Section::start || job.section == Section::end)
      jobs.push_back({job.step, job.section, stage_.index});
  }

  void abandon() override {
    shared_.clock.abandon();
    shared_.turns.abandon();
  }

  std::size_t items_to_take(const Batch& /*batch*/, std::size_t paced) const noexcept override {
    return std::max(paced, least_items_.load(std::memory_order_relaxed));
  }

  void run(Batch& batch, TaskHost& host) override {
    const AssignSetting given{setting_, kernel_, stage_, shared_, own_[batch.task.replica]};
    if (batch.job && batch.job->section == Section::start)
      return read_window_shape(given, batch, host);
    // Shorter batches would not make large copies quicker to merge, only more.
    const bool is_too_short = assign_to_windows(given, batch, host) > 0.25;
    least_items_.store(is_too_short ? 2 * batch.size() : batch.size() / 2, std::memory_order_relaxed);
  }

  void add_to(StageMeasurement& stage) const override {
    double taking = 0;
    double shards = 0;
    double routing = 0;
    double sorting = 0;
    double rounds = 0;
    double parts = 0;
    std::size_t keys = 0;
    for (const Assigner& own : own_) {
      taking += own.taking_seconds;
      shards += own.shard_seconds;
      routing += own.routing_seconds;
      sorting += own.sorting_seconds;
      rounds += static_cast<double>(own.rounds);
      parts += static_cast<double>(own.parts_made);
      keys = std::max(keys, own.open->most_keys());
    }
    // These took the wall's time, in which a thread may have lost its core.
    const double on_cpu =
        std::min(totals.cpu_seconds / std::max(taking + shards + routing + sorting, 1e-9), 1.0);
    const double apart = on_cpu * (shards + routing + sorting);
    const double rest = std::max(totals.cpu_seconds - apart, 0.0);
    StateMeasurement& state = *stage.state;
    state.merge_seconds += on_cpu * shards;
    stage.end_seconds += on_cpu * sorting;
    state.routing_seconds += on_cpu * routing;
    if (stage_.holds_keys_only) {
      state.routing_seconds += rest;
    } else {
      stage.end_seconds += stage.seconds;
      stage.seconds = std::max(totals.seconds - apart, rest);
      stage.cpu_seconds = rest;
    }
    std::size_t in_shards = 0;
    for (const auto& shard : shared_.open)
      in_shards += shard->most_keys();
    // With no key, what can run at once is the windows that one batch meets.
    state.keys = stage_.has_key() ? std::max(keys, in_shards)
                                  : static_cast<std::uint64_t>(std::max(parts / std::max(rounds, 1.0), 1.0));
  }

private:
  const KernelSetting setting_;
  const skc_kernel& kernel_;
  WindowedStage& stage_;
  std::deque<Assigner> own_;
  WindowShards shared_;
  std::atomic<std::size_t> least_items_ = 0;
};

} // namespace

std::unique_ptr<WindowAssignStep> WindowAssignStep::make(const KernelSetting& setting,
                                                         const skc_kernel& kernel, WindowedStage& stage,
                                                         unsigned width) {
  return std::make_unique<Assigning>(setting, kernel, stage, width);
}

} // namespace skc::rt
