#include "engine/windows_in_order.h"

#include "engine/stage_call.h"

#include <algorithm>

namespace skc::rt {

WindowsInOrder::WindowsInOrder(const skc_stage& described, Copies& home)
    : stage_(described, home.stage), home_(home), open_(OpenWindows::make(stage_)),
      test_(home.tests_merge ? std::make_unique<MergeTest>(stage_) : nullptr) {}

void WindowsInOrder::begin(StageCall& call) {
  stage_.lend(call, home_);
  stage_.read_shape();
  may_go_straight_ = test_ == nullptr && !stage_.clause.has_sessions &&
                     (stage_.shape.late == 0 || stage_.clause.ignores_order);
  open_->clear();
  waiting_.clear();
  clock_ = INT64_MIN;
  is_in_item_ = false;
}

inline void WindowsInOrder::arrive(StageCall& call, const char* item) {
  const Time time = stage_.time_of(item);
  const Time clock = std::max(clock_, behind(time, stage_.shape.late));
  // Most items go straight to the table that took the one before.
  Copies* const table = may_go_straight_ ? open_->last_table() : nullptr;
  if (table == nullptr || time < std::max(clock_, table->window.start) || time >= table->window.end ||
      open_->is_due(clock))
    return arrive_slowly(call, item, time);
  clock_ = clock;
  stage_.lend(call, *table);
  is_in_item_ = true;
  stage_.clause.take_next(&call.run, item);
  is_in_item_ = false;
  stage_.lend(call, home_);
}

void WindowsInOrder::arrive_slowly(StageCall& call, const char* item, Time time) {
  const Origin origin = call.run.origin;
  if (time < clock_)
    return stage_.turn_away(call, item, clock_);
  clock_ = std::max(clock_, behind(time, stage_.shape.late));
  run_until(call, clock_, origin);
  call.run.origin = origin;
  if (stage_.shape.overflows(time)) {
    stage_.turn_away(call, item, clock_);
  } else if (time <= clock_ || stage_.clause.ignores_order) {
    take(call, item, origin, time);
  } else {
    const TimedItem waiting{time, origin, const_cast<char*>(item)};
    waiting_.add(std::make_shared<ItemRun>(std::span(&waiting, 1), stage_.item_type));
  }
  stage_.lend(call, home_);
}

void WindowsInOrder::end(StageCall& call) {
  const Origin origin = call.run.origin;
  if (!is_in_item_ && waiting_.has_due(INT64_MAX) && !take_last_items(call))
    call.leave();
  is_in_item_ = false;
  waiting_.clear();
  end_windows_until(call, INT64_MAX, origin);
  call.run.origin = origin;
  stage_.lend(call, home_);
}

/// False if the call is to be left. The stage's own skc_stop() is no reason: the stream has ended already.
bool WindowsInOrder::take_last_items(StageCall& call) {
  bool is_done = false;
  std::optional<Stop> stop = StageCall(call).invoke([&] {
    run_until(*StageCall::current(), INT64_MAX, call.run.origin);
    is_done = true;
  });
  if (stop && stop->stopped_stage == stage_.index)
    return true;
  call.stop = std::move(stop);
  return is_done;
}

void WindowsInOrder::run_until(StageCall& call, Time clock, Origin cause) {
  while (waiting_.has_due(clock)) {
    const TimedItem first = waiting_.first();
    end_windows_until(call, first.time, cause);
    char* const mark = call.scratch.top;
    const char* const item = copy_of_item(first.item, stage_.item_type, call.scratch);
    waiting_.drop_first();
    take(call, item, skc_origin_at(first.origin, cause), first.time);
    skc_give_back(&call.scratch, mark);
  }
  end_windows_until(call, clock, cause);
}

void WindowsInOrder::end_windows_until(StageCall& call, Time clock, Origin cause) {
  if (test_ != nullptr && (test_->run->is_due(clock) || open_->is_due(clock)))
    merge_tested_run(call);
  if (!open_->is_due(clock))
    return;
  call.run.origin = skc_origin_at(0, cause);
  open_->end_until(call, clock);
}

void WindowsInOrder::take(StageCall& call, const char* item, Origin origin, Time time) {
  is_in_item_ = true;
  (test_ != nullptr ? test_->run : open_)->take(call, {item, &origin, 1}, time);
  is_in_item_ = false;
  if (test_ != nullptr && ++test_->items >= length_of_tested_run(test_->runs))
    merge_tested_run(call);
}

void WindowsInOrder::merge_tested_run(StageCall& call) {
  test_->runs += std::exchange(test_->items, 0) != 0 ? 1 : 0;
  test_->parts.clear();
  test_->run->hand_over(call, INT64_MAX, INT64_MIN, test_->spent, test_->parts);
  for (const PartialCopy& part : test_->parts)
    open_->absorb(call, part, test_->spent);
  test_->spent.clear();
}

} // namespace skc::rt

void skc_arrive(skc_run* /*run*/, skc_copies* copies, const void* item) {
  skc::rt::on_behalf_of_stage([&](skc::rt::StageCall& call) {
    static_cast<skc::rt::Copies*>(copies)->windows->arrive(call, static_cast<const char*>(item));
  });
}
