// A windowed stage is shared out in up to three steps. The first sorts the items, if their order can matter.
// The second turns them into events. The last, which is here, runs those.

#include "engine/window_steps.h"

#include "engine/array_collector.h"
#include "engine/keyed_step.h"
#include "engine/window_assign_step.h"
#include "engine/window_sort_step.h"

#include <algorithm>

namespace skc::rt {
namespace {

std::span<const WindowEvent> events_in(const Batch& batch, std::size_t count) {
  return {reinterpret_cast<const WindowEvent*>(batch.input->items.data()) + batch.begin, count};
}

/// What the two kinds of last step have in common.
template <class Base>
class EventStep : public Base {
public:
  EventStep(const KernelSetting& shared, const PlacedKernel& placed)
      : Base(shared, placed), replicas_(static_cast<unsigned>(placed.replicas)),
        stage_(described(shared, placed), placed.kernel->first_stage,
               !described(shared, placed).state->window->is_merged) {}

  StageState* shared_state() const override { return this->state_at(0); }
  void list_jobs(Job /*model*/, std::vector<Job>& /*jobs*/) const override {}

  void add_steps_before(Steps& steps) override {
    if (stage_.clause.has_lateness && !stage_.clause.ignores_order)
      sorting_ = steps.emplace_back(make_window_sort_step(stage_, replicas_)).get();
    auto assigning = WindowAssignStep::make(this->setting, this->kernel, stage_, replicas_);
    assigning_ = assigning.get();
    steps.push_back(std::move(assigning));
  }

  const StepTotals& totals_at_entrance() const override {
    return sorting_ != nullptr ? sorting_->totals : assigning_->totals;
  }

  void add_work_before(StageMeasurement& stage) const override {
    assigning_->add_to(stage);
    stage.state->routing_seconds += sorting_ != nullptr ? sorting_->totals.cpu_seconds : 0;
  }

protected:
  const WindowedStage& stage() const { return stage_; }

private:
  static const skc_stage& described(const KernelSetting& shared, const PlacedKernel& placed) {
    return shared.program.stages[placed.kernel->first_stage];
  }

  const unsigned replicas_;
  WindowedStage stage_;
  const Step* sorting_ = nullptr;
  const WindowAssignStep* assigning_ = nullptr;
};

/// A window and a key together are a key, whose copy takes its events in turn.
class KeyedEventStep final : public EventStep<KeyedStep> {
public:
  KeyedEventStep(const KernelSetting& shared, const PlacedKernel& placed) : EventStep(shared, placed) {
    item_size = sizeof(WindowEvent);
    text_offset = offsetof(WindowEvent, key_bytes);
    for (std::size_t shard = 0; shard < shared_state()->shard_count(); ++shard)
      shared_state()->shard(shard).key_lead = sizeof(Time);
  }

  /// Tasks that each have a part of one copy's events could only wait for each other.
  std::size_t items_to_take(const Batch& batch, std::size_t paced) const noexcept override {
    if (stage().has_key() || stage().shape.overlaps() || paced >= batch.size())
      return paced;
    const std::span events = events_in(batch, batch.size());
    const auto start_of = [](const WindowEvent& event) { return event.window.start; };
    return static_cast<std::size_t>(
        std::ranges::upper_bound(events.subspan(paced), start_of(events[paced - 1]), {}, start_of) -
        events.begin());
  }

  void hash_items(ItemSpan items, std::uint64_t* hashes, Bytes& /*room*/) const override {
    for (std::size_t at = 0; at < items.count; ++at)
      hashes[at] = reinterpret_cast<const WindowEvent*>(items.items)[at].hash;
  }

  void run_item(skc_run& run) const override {
    StageCall& call = *StageCall::current();
    const auto& event = *static_cast<const WindowEvent*>(run.in);
    Copies& copies = *call.copies_at(0);
    run.origin = run.in_origins[0];
    copies.window = event.window;
    if (event.kind == WindowEvent::Kind::refusal) {
      stage().turn_away(call, event.subject, event.window.end);
    } else if (event.kind == WindowEvent::Kind::take) {
      stage().clause.take(&run, copies.open(call, event.key(), event.hash), event.subject);
    } else if (char* const copy = copies.find(event.key(), event.hash)) {
      copies.end(call, copy);
      copies.unindex(copy, event.hash);
      copies.discard(copy);
      collect_arrays_if_due(call);
    }
  }
};

/// The copies of a merged stage are complete, so any replica may end any of them.
class MergedEventStep final : public EventStep<KernelStep> {
public:
  MergedEventStep(const KernelSetting& shared, const PlacedKernel& placed) : EventStep(shared, placed) {
    is_divisible = true;
    while (own_.size() < width)
      own_.emplace_back(stage().tables, stage().index).is_collectable = false;
  }

private:
  void run_items(KernelCall& call) override {
    Copies& own = own_[call.batch.task.replica];
    call.invoke([&](StageCall& running) {
      constexpr std::size_t ahead = 8;
      skc_run& run = running.run;
      const std::span events = events_in(call.batch, run.in_count);
      const Origin* const origins = input_of(call.batch, sizeof(WindowEvent)).origins;
      stage().lend(running, own);
      for (std::size_t at = 0; at < events.size() && skc_claim(&run, at, at + 1); ++at) {
        const WindowEvent& event = events[at];
        fetch(events[std::min(at + ahead, events.size() - 1)].subject);
        run.origin = origins[at];
        if (event.kind == WindowEvent::Kind::refusal) {
          stage().turn_away(running, event.subject, event.window.end);
        } else if (event.kind == WindowEvent::Kind::result) {
          ++run.sent[0];
          call.send(event.subject, run.origin);
        } else {
          own.window = event.window;
          own.end(running, event.subject);
          if (own.arrays.top != own.arrays.begin && stage().tables.has_traceable_arrays)
            own.arrays.clear();
        }
      }
    });
  }

  /// They hold no copies, but the arrays that grow in `@end`.
  std::deque<Copies> own_;
};

} // namespace

std::unique_ptr<KernelStep> make_windowed_step(const KernelSetting& setting, const PlacedKernel& placed) {
  if (setting.program.stages[placed.kernel->first_stage].state->window->is_merged)
    return std::make_unique<MergedEventStep>(setting, placed);
  return std::make_unique<KeyedEventStep>(setting, placed);
}

} // namespace skc::rt
