#include "engine/groups.h"

#include "engine/stage_call.h"

#include <algorithm>
#include <utility>

namespace skc::rt {
namespace {

/// Where items come one by one: the least that a table grows by, in rows or in their arrays.
constexpr std::size_t row_growth_bytes = 16 << 10;
/// No stream is as long, and sums of such counts do not overflow.
constexpr long long longest_group = 1LL << 61;

} // namespace

std::shared_ptr<GroupRows> Groups::renew(std::size_t more) {
  const std::size_t kept = waiting();
  const std::size_t passed = end - kept;
  // A long group grows by steps the first time, since the input may be shorter. Later ones never move.
  const std::size_t as_before =
      rows != nullptr && size > more ? std::min(rows->capacity, size + 2 * more) : 0;
  std::shared_ptr<GroupRows> earlier = rows;
  show(std::make_shared<GroupRows>(item, rows != nullptr ? rows->first_item + passed : 0,
                                   std::max(3 * kept + more, as_before)),
       start - passed, kept);
  return earlier;
}

void Groups::show(std::shared_ptr<GroupRows> table, std::size_t first, std::size_t last) {
  rows = std::move(table);
  columns = rows != nullptr ? rows->columns() : nullptr;
  origins = rows != nullptr ? rows->origins() : nullptr;
  room = rows != nullptr ? rows->capacity : 0;
  own_rows = SIZE_MAX;
  start = first;
  end = last;
  is_lent = false;
}

void Groups::forget_items() {
  // In a map's body this happens for each outer item, so a table that nobody else has is used again.
  if (rows.use_count() == 1)
    rows->arrays.clear();
  show(rows.use_count() == 1 ? rows : nullptr, 0, 0);
}

void Groups::keep_last_row() {
  if (end <= start)
    return;
  const std::size_t bytes = rows->array_bytes(end - 1, end);
  if (rows->arrays.empty() || rows->arrays.back()->room() < bytes) {
    rows->arrays.push_back(std::make_shared<RowArrays>(std::max(bytes, row_growth_bytes)));
    uncharged_bytes += rows->arrays.back()->capacity();
    is_lent = false;
    if (is_mostly_passed())
      room = end;
  }
  rows->move_arrays(end - 1, end, *rows->arrays.back());
}

std::shared_ptr<const void> Groups::lend() {
  std::erase_if(loans_, [](const auto& loan) { return loan.use_count() == 1; });
  is_lent = true;
  return loans_.emplace_back(std::make_shared<std::shared_ptr<GroupRows>>(rows));
}

} // namespace skc::rt

using namespace skc::rt;

void skc_start_groups(skc_groups* groups, long long size, long long step, bool may_store_views) {
  if (size < 1 || step < 1) {
    StageCall& call = *StageCall::current();
    on_behalf_of_stage([&](StageCall&) {
      call.stop =
          Stop{2, std::string(call.program.stages[call.run.stage].label) + ": its " +
                      (size < 1 ? "size is " + std::to_string(size) : "step is " + std::to_string(step)) +
                      ", and must be at least 1"};
    });
    call.leave();
  }
  groups->size = static_cast<std::size_t>(std::min(size, longest_group));
  groups->step = static_cast<std::size_t>(std::min(step, longest_group));
  // Where groups do not overlap, a copy costs no more than keeping the items would.
  groups->stores_views = may_store_views && step < size;
  static_cast<Groups*>(groups)->forget_items();
}

void skc_renew_rows(skc_groups* groups) {
  on_behalf_of_stage([&](StageCall&) {
    auto& window = *static_cast<Groups*>(groups);
    const std::size_t row_bytes = GroupRows::bytes_of_row(window.item);
    if (const std::shared_ptr<GroupRows> earlier = window.renew(row_growth_bytes / row_bytes + 1))
      window.rows->continue_from(*earlier, window.end);
    window.uncharged_bytes += window.room * row_bytes;
  });
}

void skc_keep_last_row(skc_groups* groups) {
  on_behalf_of_stage([&](StageCall&) { static_cast<Groups*>(groups)->keep_last_row(); });
}

void skc_lend_rows(skc_groups* groups) {
  on_behalf_of_stage([&](StageCall& call) {
    auto& window = *static_cast<Groups*>(groups);
    call.host->keep_with_output(window.lend(), std::exchange(window.uncharged_bytes, 0));
  });
}
