#include "engine/kernel_step.h"

#include "engine/stage_call.h"
#include "scheduler/worker.h"

#include <poll.h>

namespace skc::rt {
namespace {

std::string name_of(const skc_program& program, const skc_kernel& kernel) {
  std::string name = program.stages[kernel.first_stage].label;
  for (std::size_t i = 1; i < kernel.stage_count; ++i)
    name.append(" ; ").append(program.stages[kernel.first_stage + i].label);
  return name;
}

} // namespace

/// Gives one run of the kernel somewhere to store its items.
class KernelStep::Host final : public KernelHost {
public:
  Host(const KernelStep& step, Batch& batch, TaskHost& starter)
      : step_(step), batch_(batch), starter_(starter), run_(batch.task.run) {}

  void open_output() {
    if (step_.output_type == nullptr)
      return;
    const std::size_t item_size = step_.output_type->size;
    const std::size_t fitting =
        std::max<std::size_t>(1, batch_.task.size.bytes / (item_size + sizeof(Origin)));
    // One more than a kernel can reach spares it a flush just before its end.
    const std::size_t wanted = step_.kernel.multiplies || batch_.job    ? std::min(batch_.task.quota, fitting)
                               : run_.in_count <= fitting + fitting / 2 ? run_.in_count + 1
                                                                        : fitting;
    run_.room = step_.kernel.writes_stdout ? 1 : wanted;
    const std::size_t slots =
        step_.kernel.multiplies || batch_.job ? run_.room : std::min(run_.room, run_.in_count);
    Buffer& buffer = output();
    run_.out = buffer.items.room_for(slots * item_size);
    run_.out_origins = reinterpret_cast<Origin*>(buffer.origins.room_for(slots * sizeof(Origin)));
    run_.out_memory = &buffer.arena;
  }

  void close_output() {
    if (step_.output_type == nullptr)
      return;
    Buffer& buffer = output();
    buffer.count = run_.count;
    buffer.items.set_size(run_.count * step_.output_type->size);
    buffer.origins.set_size(run_.count * sizeof(Origin));
  }

  bool flush() override {
    if (step_.kernel.writes_stdout) {
      run_.count = 0;
      step_.setting_.outlet->deliver({static_cast<const char*>(run_.out), run_.out_origins, 1});
      output().arena.clear();
      return true;
    }
    close_output();
    if (!starter_.flush(batch_))
      return false;
    open_output();
    return true;
  }

  bool may_continue(std::size_t item) override { return starter_.may_continue(batch_, item); }

  void output_memory_grew() override {
    if (output().arena.used() > 2 * batch_.task.size.bytes && !is_storing_last_item())
      run_.room = 0;
  }

  void await_earlier_items() override {
    // The crashed thread may hold a lock that the others need.
    constexpr int most_milliseconds = 3000;
    Task& task = batch_.task;
    __atomic_store_n(&task.has_crashed, true, __ATOMIC_RELEASE);
    for (int waited = 0;
         waited < most_milliseconds && !__atomic_load_n(&task.is_first_crash, __ATOMIC_ACQUIRE); ++waited)
      poll(nullptr, 0, 1);
  }

private:
  bool is_storing_last_item() const {
    return !step_.kernel.multiplies && !batch_.job && run_.count + 1 == run_.in_count;
  }
  Buffer& output() { return step_.kernel.writes_stdout ? one_item_ : *batch_.task.output; }

  const KernelStep& step_;
  Batch& batch_;
  TaskHost& starter_;
  skc_run& run_;
  /// A kernel that prints delivers each item before it goes on.
  Buffer one_item_;
};

KernelStep::KernelStep(const KernelSetting& setting, const PlacedKernel& placed)
    : Step(name_of(setting.program, *placed.kernel), static_cast<unsigned>(placed.replicas),
           output_type_of(setting.program, *placed.kernel) == nullptr || placed.kernel->writes_stdout
               ? Output::none
               : Output::new_buffer),
      kernel(*placed.kernel), input_type(input_type_of(setting.program, kernel)),
      output_type(output_type_of(setting.program, kernel)), setting_(setting),
      sent_elsewhere_(kernel.stage_count) {
  remote_width = static_cast<unsigned>(placed.remote_replicas);
  channels = static_cast<unsigned>(placed.channels);
  is_divisible = kernel.is_divisible && width + remote_width > 1;
  shows_early_items = output == Output::new_buffer;
  grain = std::max<std::size_t>(kernel.grain, 1);
  for (unsigned replica = 0; replica < width; ++replica)
    replicas_.emplace_back(setting.program, kernel);
}

/// Null where there is nothing to do.
skc_routine KernelStep::routine_of(const Job& job) const {
  const skc_program& program = setting_.program;
  const skc_stage& stage = program.stages[job.stage];
  switch (job.section) {
  case Section::init:
    return job.stage == 0 && program.needs_one_thread ? program.init : nullptr;
  case Section::start:
    return stage.start;
  case Section::release:
    return stage.release;
  case Section::items:
    return stage.input == nullptr ? kernel.run : nullptr;
  case Section::end:
    return stage.end;
  }
  return nullptr;
}

void KernelStep::list_jobs(Job job, std::vector<Job>& jobs) const {
  for (job.stage = kernel.first_stage; job.stage < kernel.first_stage + kernel.stage_count; ++job.stage)
    for (job.replica = 0; routine_of(job) != nullptr && job.replica < width + remote_width; ++job.replica)
      jobs.push_back(job);
}

void KernelStep::run(Batch& batch, TaskHost& starter) {
  Task& task = batch.task;
  Replica& replica = replicas_[task.replica];
  if (batch.input != nullptr) {
    const ItemSpan input = input_of(batch, input_type->size);
    task.run.in = input.items;
    task.run.in_origins = input.origins;
  }
  replica.lend_to(task.run, kernel);

  Host host(*this, batch, starter);
  host.open_output();
  const skc_routine routine = batch.job ? routine_of(*batch.job) : kernel.run;
  const bool is_init = routine == setting_.program.init;
  StageCall call{setting_.program,     task.run,        is_init ? nullptr : &host,         setting_.reader,
                 task.worker->scratch, replica.lasting, batch.job && batch.job->is_setup()};
  call.kernel = is_init ? nullptr : &kernel;
  call.names_origin = setting_.names_origin;
  task.stop = call.invoke(routine);
  host.close_output();
  if ((kernel.writes_stdout || is_init) && setting_.outlet != nullptr && !task.stop)
    setting_.outlet->flush();
}

std::optional<double> KernelStep::lane_speedup() const {
  double in_lanes = 0;
  double scalar = 0;
  for (const Replica& replica : replicas_) {
    in_lanes += replica.lane_trials().all_lane_seconds;
    scalar += replica.lane_trials().all_scalar_seconds;
  }
  // Lanes that lose are not used.
  return in_lanes > 0 ? std::optional(std::max(scalar / in_lanes, 1.0)) : std::nullopt;
}

std::uint64_t KernelStep::sent_by(std::size_t position) const {
  std::uint64_t sent = sent_elsewhere_[position];
  for (const Replica& replica : replicas_)
    sent += replica.sent[position];
  return sent;
}

} // namespace skc::rt
