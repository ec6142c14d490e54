#include "skeleton/constraints.h"

namespace skc {

Constraints::Constraints(std::vector<bool> serial, std::span<const StageRange> groups)
    : serial_before_{0}, joined_to_next_(serial.size()) {
  for (const StageRange& group : groups)
    for (std::size_t stage = group.first; stage <= group.last; ++stage) {
      serial[stage] = true;
      joined_to_next_[stage] = stage != group.last;
    }
  for (const bool is_serial : serial)
    serial_before_.push_back(serial_before_.back() + (is_serial ? 1 : 0));
}

} // namespace skc
