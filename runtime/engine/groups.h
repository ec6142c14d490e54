#pragma once

#include "engine/group_rows.h"

#include <skc/groups.h>

namespace skc::rt {

/// A `window[n]`'s place in its stream. Generated code adds items one by one; a GroupStep adds batches.
class alignas(64) Groups : public skc_groups {
public:
  explicit Groups(const skc_type& item_type) : skc_groups{}, item(item_type) {}

  /// The rows that a later group needs.
  std::size_t waiting() const { return end - std::min(start, end); }
  /// Whether so many of the rows have been passed that it pays to leave them behind.
  bool is_mostly_passed() const { return std::min(start, end) > 2 * waiting(); }
  /// Moves to a new table with room for `more` items. Gives the old one, from which the new one is still to
  /// `continue_from`; or null.
  std::shared_ptr<GroupRows> renew(std::size_t more);
  /// Stands in the rows of `table` from `first` to before `last`.
  void show(std::shared_ptr<GroupRows> table, std::size_t first, std::size_t last);
  void forget_items();
  void keep_last_row();
  /// For an output batch that points into the table.
  std::shared_ptr<const void> lend();

  const skc_type& item;
  std::shared_ptr<GroupRows> rows;
  /// What the table has grown by since a batch was last charged for it.
  std::size_t uncharged_bytes = 0;

private:
  /// A batch lets go of its loan under the scheduler's lock, so the memory is freed from here.
  std::vector<std::shared_ptr<const void>> loans_;
};

} // namespace skc::rt
