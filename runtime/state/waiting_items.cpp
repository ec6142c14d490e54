#include "state/waiting_items.h"

#include "memory/arrays_in.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace skc::rt {
namespace {

/// Memory that is known to be enough.
struct MeasuredRoom {
  char* allocate(std::size_t size, std::size_t alignment) {
    top += -reinterpret_cast<std::uintptr_t>(top) & (alignment - 1);
    return std::exchange(top, top + size);
  }

  char* top;
};

constexpr auto leaves_later = [](const WaitingItems::Part& first, const WaitingItems::Part& second) {
  return std::tie(first.time, first.number) > std::tie(second.time, second.number);
};

} // namespace

ItemRun::ItemRun(std::span<const TimedItem> sorted, const skc_type& type) {
  std::size_t bytes = sorted.size_bytes();
  for (const TimedItem& each : sorted)
    bytes += type.size + type.alignment + room_for_arrays_in(each.item, 1, type);
  memory_ = std::make_unique_for_overwrite<char[]>(bytes);
  items_ = {reinterpret_cast<TimedItem*>(memory_.get()), sorted.size()};
  MeasuredRoom room{memory_.get() + sorted.size_bytes()};
  for (std::size_t i = 0; i < sorted.size(); ++i)
    items_[i] = {sorted[i].time, sorted[i].origin, copy_of_item(sorted[i].item, type, room)};
}

void WaitingItems::add(std::shared_ptr<const ItemRun> run) {
  const std::span<const TimedItem> items = run->items();
  heap_.push_back({std::move(run), items, runs_++, items.front().time});
  std::ranges::push_heap(heap_, leaves_later);
}

void WaitingItems::take_due(Time clock, std::vector<Part>& due) {
  while (has_due(clock)) {
    std::span<const TimedItem>& items = due.emplace_back(heap_.front()).items;
    items = {items.begin(), std::ranges::upper_bound(items, clock, {}, &TimedItem::time)};
    drop_from_first_run(items.size());
  }
}

void WaitingItems::drop_from_first_run(std::size_t count) {
  std::ranges::pop_heap(heap_, leaves_later);
  Part& rest = heap_.back();
  rest.items = rest.items.subspan(count);
  if (rest.items.empty())
    return heap_.pop_back();
  rest.time = rest.items.front().time;
  std::ranges::push_heap(heap_, leaves_later);
}

} // namespace skc::rt
