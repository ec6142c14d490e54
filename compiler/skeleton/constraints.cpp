#include "skeleton/constraints.h"

#include <algorithm>
#include <numeric>

namespace skc {

Constraints::Constraints(std::vector<bool> serial, std::span<const StageRange> groups,
                         const std::vector<bool>& unasked, std::vector<Nesting> nesting,
                         std::span<const StageRange> tees)
    : serial_(std::move(serial)), nesting_(std::move(nesting)), serial_before_{0}, unasked_before_{0},
      joined_to_next_(serial_.size()), is_before_edge_(serial_.size()), group_ends_(serial_.size()),
      tee_starts_(serial_.size()), has_tees_(!tees.empty()) {
  std::iota(group_ends_.begin(), group_ends_.end(), std::size_t{0});
  for (const auto [first, writer] : tees) {
    tee_starts_[writer] = first;
    for (const std::size_t after_edge : {first, writer, writer + 1})
      if (after_edge > 0)
        is_before_edge_[after_edge - 1] = true;
  }
  for (const StageRange& group : groups)
    for (std::size_t stage = group.first; stage <= group.last; ++stage) {
      serial_[stage] = true;
      joined_to_next_[stage] = stage != group.last && !is_before_edge_[stage];
      group_ends_[stage] = group.last;
      if (!nesting_.empty())
        nesting_[stage].keeps_order = true;
    }
  for (std::size_t stage = 0; stage < serial_.size(); ++stage) {
    const bool is_unasked = !unasked.empty() && unasked[stage] && depth_of(stage) == 0;
    serial_before_.push_back(serial_before_.back() + (is_serial(stage, 0) ? 1 : 0));
    unasked_before_.push_back(unasked_before_.back() + (is_unasked ? 1 : 0));
  }
}

bool Constraints::is_serial(std::size_t stage, std::size_t depth) const {
  return depth_of(stage) > depth ? nesting_[stage].keeps_order : serial_[stage];
}

bool Constraints::may_replicate(StageRange range, std::size_t depth) const {
  if (depth == 0)
    return may_replicate(range);
  for (std::size_t stage = range.first; stage <= range.last; ++stage)
    if (is_serial(stage, depth))
      return false;
  return true;
}

bool Constraints::may_fuse(StageRange left, StageRange right, std::size_t depth) const {
  const auto has = [&](StageRange range, auto property) {
    return std::ranges::any_of(std::span(nesting_).subspan(range.first, range.last - range.first + 1),
                               property);
  };
  // Fusion interleaves the two sides' elements, which changes what runs before a stop or a failure.
  const auto is_tied = [](const Nesting& stage) { return stage.keeps_order || stage.can_stop; };
  const auto fails = [&](const Nesting& stage) { return stage.failing_depth > depth; };
  return !must_cut_after(left.last) && !has({left.first, right.last}, is_tied) &&
         !(has(left, fails) && has(right, fails));
}

} // namespace skc
