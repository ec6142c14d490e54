#include "engine/kernel_step.h"

namespace skc::rt {
namespace {

std::string name_of(const skc_program& program, const skc_kernel& kernel) {
  std::string name = program.stages[kernel.first_stage].label;
  for (std::size_t i = 1; i < kernel.stage_count; ++i)
    name.append(" ; ").append(program.stages[kernel.first_stage + i].label);
  return name;
}

} // namespace

class KernelStep::Call final : public KernelCall {
public:
  Call(KernelStep& step, Batch& taken, TaskHost& starter)
      : KernelCall(step.setting, step.kernel, step.replicas_[taken.task.replica], taken, starter),
        step_(step) {}

  void hand_on_copies(Copies& copies) override { step_.hand_on_copies(*this, copies); }

private:
  KernelStep& step_;
};

KernelStep::KernelStep(const KernelSetting& shared, const PlacedKernel& placed, unsigned spare_replicas)
    : Step(name_of(shared.program, *placed.kernel), static_cast<unsigned>(placed.replicas) + spare_replicas,
           output_type_of(shared.program, *placed.kernel) == nullptr || placed.kernel->writes_stdout
               ? Output::none
               : Output::new_buffer),
      setting(shared), kernel(*placed.kernel), input_type(input_type_of(shared.program, kernel)),
      output_type(output_type_of(shared.program, kernel)), brackets(shared.program, kernel, shared.helpers),
      states_(kernel.stage_count), sent_elsewhere_(counters_of(kernel)), job_times_(kernel.stage_count) {
  remote_width = static_cast<unsigned>(placed.remote_replicas);
  channels = static_cast<unsigned>(placed.channels);
  is_divisible = kernel.is_divisible && width + remote_width > 1;
  shows_early_items = output == Output::new_buffer;
  grain = std::max<std::size_t>(kernel.grain, 1);
  for (unsigned replica = 0; replica < width; ++replica)
    replicas_.emplace_back(brackets);
  for (std::size_t position = 0; position < kernel.stage_count; ++position)
    if (setting.program.stages[kernel.first_stage + position].state != nullptr &&
        !is_in_bracket(kernel, kernel.first_stage + position))
      states_[position] = std::make_unique<StageState>(setting.program, kernel.first_stage + position, width,
                                                       static_cast<unsigned>(placed.replicas));
  prepare_merge_test();
}

void KernelStep::prepare_merge_test() {
  const std::size_t stage = stage_with_tested_merge();
  if (stage - kernel.first_stage >= kernel.stage_count || width + remote_width != 1 || setting.is_remote)
    return;
  if (StageState* state = state_at(stage - kernel.first_stage);
      state != nullptr && state->shard(0).state.merge != nullptr) {
    state->shard(0).tests_merge = true;
    if (state->shard(0).state.window != nullptr)
      return;
    tested_stage_ = stage;
    state->own_copies(0).hide_index(true);
    state->own_copies(0).items_left = length_of_tested_run(tested_runs_++) + 1;
  }
}

/// Only the test of a merge does so here: they are absorbed at once.
void KernelStep::hand_on_copies(KernelCall& call, Copies& copies) {
  StageState& state = *state_at(copies.stage - kernel.first_stage);
  StageCall& running = *StageCall::current();
  void*& self = call.replica.self_of(copies.stage - kernel.first_stage);
  self = static_cast<skc_copies*>(&state.shard(0));
  skc_enter(&running.run, copies.stage);
  for (const HashedCopy& entry : copies.listed)
    state.shard(0).absorb(running, entry, copies);
  self = static_cast<skc_copies*>(&copies);
  state.empty(copies);
  copies.items_left = length_of_tested_run(tested_runs_++);
}

/// Null where there is nothing to do.
skc_routine KernelStep::routine_of(const Job& job) const {
  const skc_stage& stage = setting.program.stages[job.stage];
  switch (job.section) {
  case Section::init:
    return job.stage == 0 && setting.program.needs_one_thread ? setting.program.init : nullptr;
  case Section::start:
    return stage.start;
  case Section::release:
    return stage.release;
  case Section::items:
    return stage.input == nullptr ? kernel.run : nullptr;
  case Section::end:
    return stage.end;
  case Section::combine:
  case Section::choose_ranges:
  case Section::cut_shards:
    break;
  }
  return nullptr;
}

void KernelStep::list_jobs(Job job, std::vector<Job>& jobs) const {
  for (job.stage = kernel.first_stage; job.stage < kernel.first_stage + kernel.stage_count; ++job.stage) {
    for (job.replica = 0; routine_of(job) != nullptr && job.replica < width + remote_width; ++job.replica)
      jobs.push_back(job);
    const StageState* const state = state_at(job.stage - kernel.first_stage);
    if (state == nullptr)
      continue;
    const bool combines =
        job.stage == tested_stage_ || (state == shared_state() && kernel.sharing == SKC_MERGED);
    for (unsigned replica = 0; combines && job.section == Section::end && replica < width + remote_width;
         ++replica)
      jobs.push_back({job.step, Section::combine, job.stage, replica, replica != 0});
    state->list_jobs(job, jobs);
  }
}

std::size_t KernelStep::parts_of(const Job& job) const {
  const StageState* const state = state_at(job.stage - kernel.first_stage);
  return state != nullptr ? state->parts_of(job) : 0;
}

void KernelStep::abandon() {
  if (StageState* const state = shared_state())
    state->abandon();
}

void KernelStep::note_job_time(const Job& job, const Stretch& stretch) noexcept {
  if (job.section == Section::start) {
    job_times_[job.stage - kernel.first_stage].start += stretch.seconds;
  } else if (job.section > Section::items) {
    job_times_[job.stage - kernel.first_stage].end += stretch.seconds;
    job_times_[job.stage - kernel.first_stage].end_cpu += stretch.cpu_seconds;
  }
}

void KernelStep::run(Batch& batch, TaskHost& host) {
  Call call(*this, batch, host);
  for (std::size_t position = 0; position < states_.size(); ++position) {
    if (StageState* const state = state_at(position)) {
      const bool is_own = (state == shared_state() && works_on_own_copies()) ||
                          kernel.first_stage + position == tested_stage_;
      call.replica.self_of(position) =
          static_cast<skc_copies*>(is_own ? &state->own_copies(batch.task.replica) : &state->shard(0));
    }
  }
  brackets.note_task(1);
  if (batch.job)
    run_job(call);
  else
    run_items(call);
  brackets.note_task(-1);
  const bool may_have_printed = kernel.writes_stdout || (batch.job && batch.job->section == Section::init);
  if (may_have_printed && setting.outlet != nullptr && !batch.task.stop)
    setting.outlet->flush();
}

void KernelStep::run_items(KernelCall& call) {
  call.invoke([&](StageCall& running) { kernel.run(&running.run); });
}

void KernelStep::run_job(KernelCall& call) {
  const Job& job = *call.batch.job;
  const std::size_t position = job.stage - kernel.first_stage;
  call.invoke([&](StageCall& running) {
    if (const skc_routine routine = routine_of(job)) {
      routine(&running.run);
      if (job.section == Section::end && call.batch.task.replica == 0)
        brackets.end_stage(running, job.stage);
      return;
    }
    skc_enter(&running.run, job.stage);
    if (job.section == Section::combine)
      hand_on_copies(call, state_at(position)->own_copies(call.batch.task.replica));
    else
      state_at(position)->run_job(running, call.batch, call.replica.self_of(position));
  });
}

LaneUse KernelStep::lane_use(std::size_t stage) const {
  LaneUse use;
  for (const std::deque<Replica>* replicas : {&replicas_, &brackets.further_replicas()})
    for (const Replica& replica : *replicas)
      replica.add_lane_use(stage, use);
  return use;
}

std::uint64_t KernelStep::sent_by(std::size_t position) const {
  std::uint64_t sent = sent_elsewhere_[position] + brackets.count_at(position);
  for (const Replica& replica : replicas_)
    sent += replica.sent[position];
  return sent;
}

} // namespace skc::rt
