#include "skeleton/constraints.h"

namespace skc {

Constraints::Constraints(std::vector<bool> serial, std::span<const StageRange> groups,
                         const std::vector<bool>& unasked)
    : serial_before_{0}, unasked_before_{0}, joined_to_next_(serial.size()) {
  for (const StageRange& group : groups)
    for (std::size_t stage = group.first; stage <= group.last; ++stage) {
      serial[stage] = true;
      joined_to_next_[stage] = stage != group.last;
    }
  for (std::size_t stage = 0; stage < serial.size(); ++stage) {
    serial_before_.push_back(serial_before_.back() + (serial[stage] ? 1 : 0));
    unasked_before_.push_back(unasked_before_.back() + (!unasked.empty() && unasked[stage] ? 1 : 0));
  }
}

} // namespace skc
