#pragma once

#include "failure.h"
#include "state/window_shape.h"

#include <memory>
#include <span>
#include <vector>

namespace skc::rt {

struct TimedItem {
  Time time;
  Origin origin;
  char* item;
};

/// Items in order of time, with copies of all their arrays in one block.
class ItemRun {
public:
  ItemRun(std::span<const TimedItem> sorted, const skc_type& type);

  std::span<const TimedItem> items() const { return items_; }

private:
  std::unique_ptr<char[]> memory_;
  std::span<TimedItem> items_;
};

/// The items that wait for a window's clock. They leave by time, and ties in the order in which they came.
class WaitingItems {
public:
  /// What is left of a run, or what has been taken from it.
  struct Part {
    std::shared_ptr<const ItemRun> run;
    std::span<const TimedItem> items;
    /// Runs are numbered as they come.
    std::uint64_t number = 0;
    /// Of the first item.
    Time time = 0;
  };

  /// `run` is not empty.
  void add(std::shared_ptr<const ItemRun> run);
  bool has_due(Time clock) const { return !heap_.empty() && heap_.front().time <= clock; }
  const TimedItem& first() const { return heap_.front().items.front(); }
  void drop_first() { drop_from_first_run(1); }
  /// Appends a part of each run that has items up to `clock`, in no order. It does not go over the items.
  void take_due(Time clock, std::vector<Part>& due);
  void clear() { heap_.clear(); }

private:
  void drop_from_first_run(std::size_t count);

  std::vector<Part> heap_;
  std::uint64_t runs_ = 0;
};

} // namespace skc::rt
