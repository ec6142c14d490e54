// Each task sorts its own items. In its turn it only leaves those that have to wait, and cuts those that are
// due off the runs that earlier tasks left. A late item is in its place if it counts as having the clock's
// time.

#include "engine/window_sort_step.h"

#include "engine/window_clock.h"
#include "state/key_order.h"
#include "state/waiting_items.h"

#include <deque>

namespace skc::rt {
namespace {

class WindowSortStep final : public Step {
public:
  WindowSortStep(const WindowedStage& stage, unsigned replicas)
      : Step(std::string("sort for ") + stage.tables.label, replicas, Output::new_buffer), stage_(stage),
        own_(replicas) {
    starts_in_order = true;
  }

  void list_jobs(Job job, std::vector<Job>& jobs) const override {
    if (job.section == Section::end)
      jobs.push_back({job.step, job.section, stage_.index});
  }

  void abandon() override {
    clock_.abandon();
    turns_.abandon();
  }

  void run(Batch& batch, TaskHost& host) override {
    Own& own = own_[batch.task.replica];
    own.arrived.clear();
    own.due.clear();
    own.moves.clear();
    own.before = INT64_MIN;
    own.clock = INT64_MAX;
    if (batch.job)
      waiting_.take_due(own.clock, own.due);
    else if (!let_arrive(batch, own) || !exchange_waiting_items(batch.task, own))
      return;
    std::ranges::sort(own.due, {}, &WaitingItems::Part::number);
    own.order.clear();
    for (const WaitingItems::Part& part : own.due)
      for (const TimedItem& item : part.items)
        own.add_to_order(item);
    for (const TimedItem& item : own.arrived)
      if (item.time <= own.clock)
        own.add_to_order(item);
    own.sort();
    send(batch, host, own);
    own.due.clear();
  }

private:
  struct alignas(64) Own {
    void add_to_order(const TimedItem& item) {
      order.push_back({rank_of_time(item.time), reinterpret_cast<char*>(const_cast<TimedItem*>(&item))});
    }
    static const TimedItem& item_of(const KeyOrder::Entry& entry) {
      return *reinterpret_cast<const TimedItem*>(entry.copy);
    }
    /// An item of this batch is taken no sooner than it arrives.
    Origin origin_of(const TimedItem& item) const {
      const Origin origin = moves.origin_at(item.time, item.origin);
      const bool is_new =
          !arrived.empty() && !std::less()(&item, &arrived.front()) && !std::less()(&arrived.back(), &item);
      return !is_new ? origin : item.time > before ? std::max(origin, item.origin) : item.origin;
    }
    void sort() {
      room.resize(order.size());
      sort_by_word(order, room.data());
    }

    /// The clock before and after the batch.
    Time before = 0;
    Time clock = 0;
    ClockMoves moves;
    std::vector<TimedItem> arrived;
    std::vector<TimedItem> staying;
    std::vector<WaitingItems::Part> due;
    std::vector<KeyOrder::Entry> order;
    std::vector<KeyOrder::Entry> room;
  };

  bool let_arrive(Batch& batch, Own& own) {
    const WindowShape& shape = stage_.shape;
    const ItemSpan items = input_of(batch, stage_.item_type.size);
    Time greatest = INT64_MIN;
    for (std::size_t i = 0; i < items.count; ++i) {
      const char* const item = items.items + i * stage_.item_type.size;
      own.arrived.push_back({stage_.time_of(item), items.origins[i], const_cast<char*>(item)});
      greatest = std::max(greatest, own.arrived.back().time);
    }
    const std::optional<Time> before = clock_.pass_on(batch.task, behind(greatest, shape.late));
    own.clock = own.before = before.value_or(0);
    for (TimedItem& item : own.arrived) {
      if (const Time moved = behind(item.time, shape.late); moved > own.clock)
        own.moves.note(own.clock = moved, item.origin);
      if (item.time < own.clock || shape.overflows(item.time))
        item.time = own.clock;
    }
    return before.has_value();
  }

  bool exchange_waiting_items(Task& task, Own& own) {
    own.order.clear();
    for (const TimedItem& item : own.arrived)
      if (item.time > own.clock)
        own.add_to_order(item);
    own.sort();
    own.staying.clear();
    for (const KeyOrder::Entry& entry : own.order)
      own.staying.push_back(Own::item_of(entry));
    auto run = own.staying.empty() ? nullptr : std::make_shared<const ItemRun>(own.staying, stage_.item_type);
    if (!SharedClock::await_turn(turns_, 0, task))
      return false;
    waiting_.take_due(own.clock, own.due);
    if (run != nullptr)
      waiting_.add(std::move(run));
    turns_.pass(0, task.number + 1);
    return true;
  }

  void send(Batch& batch, TaskHost& host, const Own& own) {
    Task& task = batch.task;
    const skc_type& type = stage_.item_type;
    for (std::size_t next = 0; !own.order.empty() || own.clock != own.before;) {
      Buffer& made = *task.output;
      ClockNote& note = notes_.take();
      task.made_note = &note;
      note.refusals.clear();
      note.moves = own.moves;
      do {
        for (const std::size_t end = std::min(next + 64, own.order.size()); next < end; ++next) {
          const TimedItem& item = Own::item_of(own.order[next]);
          if (stage_.time_of(item.item) != item.time || stage_.shape.overflows(item.time))
            note.refusals.push_back({made.count, item.time});
          add_to_output(made, item.item, type.size, own.origin_of(item));
          own_arrays_in(made.items.data() + made.items.size() - type.size, 1, type, made.arena);
        }
      } while (next < own.order.size() && task.output->used() < 4 * task.size.bytes);
      task.run.count = made.count;
      note.clock = next == own.order.size() && !batch.job ? own.clock : INT64_MIN;
      if (next == own.order.size() || !host.flush(batch))
        return;
    }
  }

  const WindowedStage& stage_;
  std::deque<Own> own_;
  SharedClock clock_;
  /// For `waiting_`.
  Turns turns_{1};
  WaitingItems waiting_;
  NotePool<ClockNote> notes_;
};

} // namespace

std::unique_ptr<Step> make_window_sort_step(const WindowedStage& stage, unsigned width) {
  return std::make_unique<WindowSortStep>(stage, width);
}

} // namespace skc::rt
