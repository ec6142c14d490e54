#pragma once

#include "skeleton/term.h"

#include <span>
#include <vector>

namespace skc {

/// What state forbids: which stages may not be replicated, and which may not be parted.
class Constraints {
public:
  /// Every stage of a group counts as serial. `unasked` is empty, or marks the stages with state that are
  /// parallel although the program's author did nothing to make them so.
  explicit Constraints(std::vector<bool> serial, std::span<const StageRange> groups = {},
                       const std::vector<bool>& unasked = {});

  std::size_t stage_count() const { return joined_to_next_.size(); }
  bool may_replicate(StageRange range) const {
    return serial_before_[range.last + 1] == serial_before_[range.first];
  }
  bool may_replicate(std::size_t stage) const { return may_replicate({stage, stage}); }
  /// Around such a stage the author may count on a farm to do nothing, so its width is no wish to be kept.
  bool may_keep_width(StageRange range) const {
    return may_replicate(range) && unasked_before_[range.last + 1] == unasked_before_[range.first];
  }
  bool may_cut_after(std::size_t stage) const { return !joined_to_next_[stage]; }

private:
  std::vector<std::size_t> serial_before_;
  std::vector<std::size_t> unasked_before_;
  std::vector<bool> joined_to_next_;
};

} // namespace skc
