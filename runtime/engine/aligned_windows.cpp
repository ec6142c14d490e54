// Fixed and sliding windows: a pane for each window that has an item, or for each slice if they share those.
//
// A window is then the merge of a run of slices, which moves on like a queue. Its older slices are each
// merged with all that follow them in the run, and its newer ones into one total. So a window takes three
// merges for each key, however many slices it has, and nothing has to be taken out of a state again.

#include "engine/open_windows.h"
#include "engine/stage_call.h"

#include <algorithm>
#include <map>

namespace skc::rt {
namespace {

class AlignedWindows final : public OpenWindows {
public:
  explicit AlignedWindows(const WindowedStage& stage) : OpenWindows(stage) {}

  char* take(StageCall& call, const ItemSpan& items, Time time) override {
    const WindowShape& shape = stage_.shape;
    if (shape.overlaps() && !stage_.shares_slices()) {
      for (std::size_t i = 0; i < items.count; ++i)
        take_in_each_window(call, {items.items + i * stage_.item_type.size, items.origins + i, 1}, time);
    } else if (Copies* const table = table_for(time)) {
      run(call, *table, items);
    }
    return nullptr;
  }

  void end_until(StageCall& call, Time clock) override {
    while (close_next(call, clock)) {
      Copies& copies = closing_->copies;
      stage_.lend(call, copies);
      copies.end_in_key_order(call);
      std::exchange(closing_, nullptr)->give_back();
    }
  }

  void close_until(StageCall& call, Time clock, ClosedWindows& closed) override {
    while (close_next(call, clock))
      closed.add(call, *std::exchange(closing_, nullptr));
  }

  void hand_over(StageCall& call, Time reached, Time clock, ClosedWindows& closed,
                 std::vector<PartialCopy>& parts) override {
    give_back(handed_);
    for (const auto& [start, pane] : open_) {
      Copies& copies = pane->copies;
      if (!stage_.shares_slices() && start > reached && copies.window.end <= clock) {
        most_keys_ = std::max(most_keys_, copies.size());
        closed.add(call, *pane);
        continue;
      }
      for (const HashedCopy& entry : copies.listed)
        parts.push_back({entry, &copies});
      handed_.push_back(pane);
    }
    open_.clear();
    last_table_ = nullptr;
    due_ = INT64_MAX;
  }

  void absorb(StageCall& call, const PartialCopy& part, ClosedWindows& /*closed*/) override {
    if (last_table_ == nullptr || last_table_->window.start != part.table->window.start)
      last_table_ = &pane_at(open_.lower_bound(part.table->window.start), part.table->window)->second->copies;
    stage_.lend(call, *last_table_);
    last_table_->absorb(call, part.entry, *part.table);
  }

  void clear() override {
    for (const auto& [start, pane] : open_)
      pane->give_back();
    open_.clear();
    for (std::vector<Pane*>* panes : {&handed_, &older_, &newer_})
      give_back(*panes);
    for (Pane** pane : {&closing_, &newer_total_})
      if (*pane != nullptr)
        std::exchange(*pane, nullptr)->give_back();
    last_table_ = nullptr;
    due_ = INT64_MAX;
  }

private:
  using Place = std::map<Time, Pane*>::iterator;

  static Time start_of(const Pane* pane) { return pane->copies.window.start; }

  static void give_back(std::vector<Pane*>& panes) {
    for (Pane* pane : panes)
      pane->give_back();
    panes.clear();
  }

  Bounds first_window_of(Bounds pane) const {
    const Time start = stage_.shares_slices() ? stage_.shape.holders_of(pane.start).oldest_start : pane.start;
    return {start, start + stage_.shape.size};
  }

  /// `next` is the first pane that does not start before it.
  Place pane_at(Place next, Bounds bounds) {
    if (next != open_.end() && next->first == bounds.start)
      return next;
    due_ = std::min(due_, first_window_of(bounds).end);
    return open_.emplace_hint(next, bounds.start, &new_pane(bounds));
  }

  /// Where a time has one pane at most.
  Copies* table_for(Time time) {
    if (last_table_ != nullptr && time >= last_table_->window.start && time < last_table_->window.end)
      return last_table_;
    auto next = open_.upper_bound(time);
    if (next != open_.begin() && time < std::prev(next)->second->copies.window.end)
      return last_table_ = &std::prev(next)->second->copies;
    const WindowShape& shape = stage_.shape;
    const auto [start, count] = shape.holders_of(time);
    if (count == 0)
      return nullptr;
    return last_table_ =
               &pane_at(next, shape.overlaps() ? shape.slice_of(time) : Bounds{start, start + shape.size})
                    ->second->copies;
  }

  void run(StageCall& call, Copies& copies, const ItemSpan& items) const {
    stage_.lend(call, copies);
    call.run.origin = items.origins[0];
    if (stage_.holds_keys_only)
      for (std::size_t i = 0; i < items.count; ++i)
        copies.open_for(call, items.items + i * stage_.item_type.size);
    else if (items.count == 1)
      stage_.clause.take_next(&call.run, items.items);
    else
      stage_.clause.take_each(&call.run, items.items, items.origins, items.count);
  }

  void take_in_each_window(StageCall& call, const ItemSpan& item, Time time) {
    const WindowShape& shape = stage_.shape;
    const auto [oldest, count] = shape.holders_of(time);
    auto next = open_.lower_bound(oldest);
    for (Time number = 0; number < count; ++number) {
      const Time start = oldest + number * shape.step;
      next = pane_at(next, {start, start + shape.size});
      char* const mark = call.scratch.top;
      const bool needs_copy = stage_.item_type.has_sequences && number + 1 < count;
      run(call, (next++)->second->copies,
          {needs_copy ? copy_of_item(item.items, stage_.item_type, call.scratch) : item.items, item.origins,
           1});
      skc_give_back(&call.scratch, mark);
    }
  }

  /// Makes the first window `closing_`, if it has ended.
  bool close_next(StageCall& call, Time clock) {
    const bool is_under_way = !older_.empty() || !newer_.empty();
    if (!is_under_way && open_.empty()) {
      due_ = INT64_MAX;
      return false;
    }
    const Bounds window = is_under_way ? Bounds{next_start_, next_start_ + stage_.shape.size}
                                       : first_window_of(open_.begin()->second->copies.window);
    due_ = window.end;
    if (due_ > clock)
      return false;
    last_table_ = nullptr;
    if (stage_.shares_slices())
      merge_slices(call, window);
    else
      closing_ = take_first_open();
    most_keys_ = std::max(most_keys_, closing_->copies.size());
    return true;
  }

  Pane* take_first_open() { return open_.extract(open_.begin()).mapped(); }

  void add_to(StageCall& call, Pane& earlier, const Pane& later) const {
    stage_.lend(call, earlier.copies);
    for (const HashedCopy& entry : later.copies.listed)
      earlier.copies.absorb_copy_of(call, entry, later.copies);
  }

  void merge_slices(StageCall& call, Bounds window) {
    while (!open_.empty() && open_.begin()->first < window.end) {
      if (newer_total_ == nullptr)
        newer_total_ = &new_pane({});
      add_to(call, *newer_total_, *newer_.emplace_back(take_first_open()));
    }
    next_start_ = window.start + stage_.shape.step;
    const auto is_spent = [&](const Pane* slice) { return start_of(slice) < next_start_; };
    if (!older_.empty() && is_spent(older_.back())) {
      closing_ = older_.back();
      older_.pop_back();
    } else {
      closing_ = &new_pane({});
      if (!older_.empty())
        add_to(call, *closing_, *older_.back());
    }
    closing_->copies.window = window;
    if (newer_total_ != nullptr)
      add_to(call, *closing_, *newer_total_);

    for (; !older_.empty() && is_spent(older_.back()); older_.pop_back())
      older_.back()->give_back();
    if (newer_.empty() || !is_spent(newer_.front()))
      return;
    for (; !is_spent(newer_.back()); newer_.pop_back()) {
      if (!older_.empty())
        add_to(call, *newer_.back(), *older_.back());
      older_.push_back(newer_.back());
    }
    give_back(newer_);
    std::exchange(newer_total_, nullptr)->give_back();
  }

  /// By start. A slice leaves with the first window that holds it.
  std::map<Time, Pane*> open_;
  Pane* closing_ = nullptr;
  std::vector<Pane*> handed_;

  /// The slices that the next window shares with closed ones: the oldest is last in `older_`.
  std::vector<Pane*> older_;
  std::vector<Pane*> newer_;
  Pane* newer_total_ = nullptr;
  Time next_start_ = 0;
};

} // namespace

std::unique_ptr<OpenWindows> make_aligned_windows(const WindowedStage& stage) {
  return std::make_unique<AlignedWindows>(stage);
}

} // namespace skc::rt
