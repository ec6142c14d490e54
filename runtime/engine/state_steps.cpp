#include "engine/state_steps.h"

#include "engine/group_step.h"
#include "engine/keyed_step.h"
#include "engine/window_steps.h"
#include "scheduler/worker.h"

namespace skc::rt {
namespace {

/// Each replica adds its items to copies of its own, and hands these on with its output: after every task if
/// their order matters, and otherwise only when they outgrow the cache, and at the end.
class MergedStep final : public KernelStep {
public:
  using KernelStep::KernelStep;

  StageState* shared_state() const override { return state_at(shared_position()); }

  void run(Batch& batch, TaskHost& host) override {
    StageState& state = *shared_state();
    Task& task = batch.task;
    if (takes_turns_ && !batch.job) {
      state.in_task_order(task, [&] { KernelStep::run(batch, host); });
      return;
    }
    Copies& copies = state.own_copies(task.replica);
    limit(copies, task);
    KernelStep::run(batch, host);
    if (batch.job && batch.job->section == Section::start)
      weigh(state.shard(0));
    if (!task.stop && (!copies.state.merge_commutes || (batch.job && batch.job->section == Section::combine)))
      task.made_note = state.take_own_copies(task.replica, task.size);
  }

private:
  /// A state that was meant to exist once may fill the memory. The replicas then take turns at the one copy.
  void weigh(const Copies& started) {
    constexpr std::size_t most_in_all_replicas = std::size_t{1} << 30;
    if ((started.bytes() + started.arrays.used()) * width <= most_in_all_replicas || remote_width != 0 ||
        setting.is_remote)
      return;
    starts_in_order = takes_turns_ = true;
    is_divisible = false;
  }

  bool works_on_own_copies() const override { return !takes_turns_; }

  static void limit(Copies& copies, const Task& task) {
    // Without an index, a larger set would hold no more keys.
    copies.most_bytes = copies.skips_index ? task.size.range_bytes / 2 : task.size.range_bytes * 4;
  }

  void hand_on_copies(KernelCall& call, Copies& copies) override {
    Task& task = call.batch.task;
    if (call.batch.job && call.batch.job->section == Section::combine)
      return;
    task.made_note = shared_state()->take_own_copies(task.replica, task.size);
    limit(copies, task);
    if (!call.flush())
      StageCall::current()->leave();
  }

  bool takes_turns_ = false;
};

/// Merges the copies that a MergedStep hands on into the shards. Its items pass by untouched.
class MergeStep final : public Step, private KernelHost {
public:
  explicit MergeStep(const KernelStep& merged)
      : Step("merge " + merged.name, merged.shared_state()->shard_count() > 1 ? merged.width : 1,
             Output::same_batch),
        merged_(merged), state_(*merged.shared_state()) {
    starts_in_order = !state_.shard(0).state.merge_commutes;
  }

  void run(Batch& batch, TaskHost& /*host*/) override {
    auto& handed = static_cast<HandedCopies&>(*batch.note);
    const std::vector<HashedCopy>& listed = handed.copies.listed;
    handed.shards.group(listed.size(), state_.shard_count(), [&](std::size_t at) { return listed[at].hash; });
    if (!state_.take_tickets(batch.task, handed.shards.runs))
      return;
    const skc_kernel& kernel = merged_.kernel;
    std::vector<void*> selves(kernel.stage_count);
    skc_run& run = batch.task.run;
    run.selves = selves.data();
    skc_enter(&run, handed.copies.stage);
    Arena unused;
    StageCall call{merged_.setting.program, run, this, nullptr, batch.task.worker->scratch, unused};
    call.kernel = &kernel;
    batch.task.stop = call.invoke([&] {
      for (const ShardRuns::Run& shard : handed.shards.runs) {
        if (!state_.await_turn(batch.task, shard.shard, shard.ticket))
          return;
        selves.back() = static_cast<skc_copies*>(&state_.shard(shard.shard));
        absorb(call, handed, shard);
        state_.pass_turn(shard.shard, shard.ticket_of(shard.end));
      }
    });
    state_.empty(handed.copies);
  }

private:
  void absorb(StageCall& call, HandedCopies& handed, const ShardRuns::Run& run) const {
    Copies& shard = state_.shard(run.shard);
    const auto entry_at = [&](std::size_t place) { return handed.copies.listed[handed.shards.order[place]]; };
    shard.visit_fetching_ahead(
        run.begin, run.end, [&](std::size_t place) { return entry_at(place).hash; },
        [&](std::size_t place) {
          constexpr std::size_t ahead = 8;
          handed.copies.prefetch(entry_at(std::min(place + ahead, handed.shards.order.size() - 1)).copy);
          shard.absorb(call, entry_at(place), handed.copies);
          return true;
        });
  }

  // @merge sends nothing.
  bool flush() override { return false; }
  bool may_continue(std::size_t /*item*/) override { return true; }
  void output_memory_grew() override {}

  const KernelStep& merged_;
  StageState& state_;
};

/// A task counts its batch from a fresh copy. In its turn it takes the state that all earlier items left, and
/// adds its counts for the next task. Only then does it run the stages.
class ScanStep final : public KernelStep {
public:
  ScanStep(const KernelSetting& shared, const PlacedKernel& placed) : KernelStep(shared, placed) {
    starts_in_order = true;
  }

  StageState* shared_state() const override { return state_at(0); }

private:
  void run_items(KernelCall& call) override {
    StageState& state = *shared_state();
    Task& task = call.batch.task;
    Copies& own = state.own_copies(task.replica);
    Copies& all = state.shard(0);
    own.clear();
    const double start = wall_seconds();
    // Where counting fails the stage will too, in its place, after the items before it have been sent.
    call.invoke([&](StageCall& running) { own.state.count(&running.run); });
    state.add_routing_time(task.replica, wall_seconds() - start);
    HandedCopies* const counts = state.take_own_copies(task.replica, task.size);
    call.invoke([&](StageCall& running) {
      const bool has_turn = state.in_task_order(task, [&] {
        own.copy_only_from(running, all);
        call.replica.self_of(0) = static_cast<skc_copies*>(&all);
        all.is_blank = false;
        if (counts != nullptr)
          all.absorb(running, counts->copies.listed.front(), counts->copies);
        call.replica.self_of(0) = static_cast<skc_copies*>(&own);
      });
      if (has_turn)
        kernel.run(&running.run);
    });
    if (counts != nullptr) {
      state.empty(counts->copies);
      counts->give_back();
    }
  }
};

} // namespace

std::unique_ptr<KernelStep> make_kernel_step(const KernelSetting& setting, const PlacedKernel& placed) {
  const skc_sharing sharing = placed.kernel->sharing;
  const bool is_alone = placed.replicas + placed.remote_replicas == 1 && !setting.is_remote;
  switch (is_alone && sharing != SKC_GROUPED ? SKC_UNSHARED : sharing) {
  case SKC_GROUPED:
    return make_group_step(setting, placed);
  case SKC_MERGED:
    return std::make_unique<MergedStep>(setting, placed);
  case SKC_KEYED:
    return std::make_unique<KeyedStep>(setting, placed);
  case SKC_WINDOWED:
    return make_windowed_step(setting, placed);
  case SKC_SCAN:
    return std::make_unique<ScanStep>(setting, placed);
  case SKC_UNSHARED:
    break;
  }
  return std::make_unique<KernelStep>(setting, placed);
}

std::unique_ptr<Step> make_step_after(const KernelStep& step) {
  return step.shared_state() != nullptr && step.kernel.sharing == SKC_MERGED
             ? std::make_unique<MergeStep>(step)
             : nullptr;
}

} // namespace skc::rt
