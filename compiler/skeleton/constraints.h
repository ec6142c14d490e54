#pragma once

#include "skeleton/term.h"

#include <span>
#include <vector>

namespace skc {

/// What state forbids: which stages may not be replicated, and which may not be parted.
class Constraints {
public:
  /// Every stage of a group counts as serial.
  explicit Constraints(std::vector<bool> serial, std::span<const StageRange> groups = {});

  std::size_t stage_count() const { return joined_to_next_.size(); }
  bool may_replicate(StageRange range) const {
    return serial_before_[range.last + 1] == serial_before_[range.first];
  }
  bool may_replicate(std::size_t stage) const { return may_replicate({stage, stage}); }
  bool may_cut_after(std::size_t stage) const { return !joined_to_next_[stage]; }

private:
  std::vector<std::size_t> serial_before_;
  std::vector<bool> joined_to_next_;
};

} // namespace skc
