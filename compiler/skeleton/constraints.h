#pragma once

#include "skeleton/term.h"

#include <span>
#include <vector>

namespace skc {

/// How a stage stands to the brackets around it.
struct Nesting {
  std::size_t depth = 0;
  /// It has hidden state, which no bracket conceals.
  bool keeps_order = false;
  bool can_stop = false;
  /// The brackets around it, from the outermost, whose body can fail or exit because of it.
  std::size_t failing_depth = 0;
};

/// What state forbids: which stages may not be replicated, and which may not be parted.
class Constraints {
public:
  /// Every stage of a group counts as serial. `unasked` is empty, or marks the stages with state that are
  /// parallel although the program's author did nothing to make them so. `nesting` is empty if there are no
  /// brackets.
  explicit Constraints(std::vector<bool> serial, std::span<const StageRange> groups = {},
                       const std::vector<bool>& unasked = {}, std::vector<Nesting> nesting = {},
                       std::span<const StageRange> tees = {});

  std::size_t stage_count() const { return joined_to_next_.size(); }
  std::size_t depth_of(std::size_t stage) const { return nesting_.empty() ? 0 : nesting_[stage].depth; }
  /// Inside `depth` brackets. A deeper bracket is stateless, unless it holds hidden state.
  bool may_replicate(StageRange range, std::size_t depth) const;
  bool may_replicate(StageRange range) const {
    return serial_before_[range.last + 1] == serial_before_[range.first];
  }
  bool may_replicate(std::size_t stage) const { return may_replicate({stage, stage}); }
  /// Around such a stage the author may count on a farm to do nothing, so its width is no wish to be kept.
  bool may_keep_width(StageRange range) const {
    return may_replicate(range) && unasked_before_[range.last + 1] == unasked_before_[range.first];
  }
  bool may_cut_after(std::size_t stage) const { return !joined_to_next_[stage]; }
  /// A tee starts or ends after it, or its branch ends, so it shares no loop with the next. That parts a
  /// group, too.
  bool must_cut_after(std::size_t stage) const { return is_before_edge_[stage]; }
  /// Of its serial group, or else itself.
  std::size_t last_in_group_of(std::size_t stage) const { return group_ends_[stage]; }
  bool has_tees() const { return has_tees_; }
  /// If it is the `> file` of a tee: that tee's first stage.
  std::optional<std::size_t> start_of_tee_ending_at(std::size_t stage) const { return tee_starts_[stage]; }
  /// Whether two neighbouring brackets inside `depth` others do the same as one bracket of both bodies.
  bool may_fuse(StageRange left, StageRange right, std::size_t depth) const;

private:
  bool is_serial(std::size_t stage, std::size_t depth) const;

  std::vector<bool> serial_;
  std::vector<Nesting> nesting_;
  std::vector<std::size_t> serial_before_;
  std::vector<std::size_t> unasked_before_;
  std::vector<bool> joined_to_next_;
  std::vector<bool> is_before_edge_;
  std::vector<std::size_t> group_ends_;
  std::vector<std::optional<std::size_t>> tee_starts_;
  bool has_tees_;
};

} // namespace skc
