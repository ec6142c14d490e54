#pragma once

#include "engine/kernel_brackets.h"
#include "engine/kernel_call.h"
#include "engine/network.h"
#include "engine/stage_state.h"

#include <deque>

namespace skc::rt {

/// A step that runs the user's stages. As it is, its replicas share no state.
class KernelStep : public Step {
public:
  /// It has `spare_replicas` more than were placed.
  KernelStep(const KernelSetting& setting, const PlacedKernel& placed, unsigned spare_replicas = 0);

  void run(Batch& batch, TaskHost& host) override;
  void list_jobs(Job job, std::vector<Job>& jobs) const override;
  std::size_t parts_of(const Job& job) const override;
  void abandon() override;
  void note_job_time(const Job& job, const Stretch& stretch) noexcept override;

  /// Of a stage's jobs before and after its items. They may be read while a task runs on past a stop.
  struct JobTimes {
    std::atomic<double> start = 0;
    std::atomic<double> end = 0;
    std::atomic<double> end_cpu = 0;
  };
  const JobTimes& job_times(std::size_t position) const { return job_times_[position]; }

  /// That counter of `skc_run.sent`, over all replicas. Only when no task runs.
  std::uint64_t sent_by(std::size_t position) const;
  /// The same since the last call, and its counterpart in the process that adds them up.
  std::uint64_t take_count_of_sent(std::size_t position) {
    return std::exchange(replicas_[0].sent[position], 0) + brackets.take_count_at(position);
  }
  void count_sent_elsewhere(std::size_t position, std::uint64_t items) { sent_elsewhere_[position] += items; }
  /// Likewise only when no task runs.
  LaneUse lane_use(std::size_t stage) const;
  /// Appends any steps that do a part of its first stage's work. The next two then tell of them.
  virtual void add_steps_before(Steps& /*steps*/) {}
  virtual const StepTotals& totals_at_entrance() const { return totals; }
  virtual void add_work_before(StageMeasurement& /*stage*/) const {}
  /// Of the stage whose state the replicas share, or null.
  virtual StageState* shared_state() const { return nullptr; }
  std::size_t shared_position() const { return kernel.sharing == SKC_MERGED ? kernel.stage_count - 1 : 0; }

  const KernelSetting setting;
  const skc_kernel& kernel;
  /// Null for a source, and for a sink.
  const skc_type* const input_type;
  const skc_type* const output_type;
  KernelBrackets brackets;

protected:
  virtual void run_items(KernelCall& call);
  virtual void run_job(KernelCall& call);
  /// Takes a replica's copies of a stage's state from it, in the middle of a call.
  virtual void hand_on_copies(KernelCall& call, Copies& copies);

  virtual bool works_on_own_copies() const { return true; }
  StageState* state_at(std::size_t position) const { return states_[position].get(); }

private:
  class Call;

  skc_routine routine_of(const Job& job) const;
  void prepare_merge_test();

  std::deque<Replica> replicas_;
  /// For each stage; null unless it has copies.
  std::vector<std::unique_ptr<StageState>> states_;
  std::vector<std::uint64_t> sent_elsewhere_;
  std::vector<JobTimes> job_times_;
  /// The stage whose @merge `skc compare` tests, and how many runs of its items there have been.
  std::optional<std::size_t> tested_stage_;
  std::size_t tested_runs_ = 0;
};

} // namespace skc::rt
