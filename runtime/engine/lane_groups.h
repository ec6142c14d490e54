#pragma once

#include "engine/stage_arrays.h"
#include "failure.h"

#include <skc/groups.h>
#include <skc/lane_kernel.h>

#include <algorithm>
#include <cstdint>

namespace skc::rt {

/// The groups of the `window[n]` that starts a kernel, as the items of its first stage in lanes. Each
/// function works on the next `count` of them.
class LaneGroups {
public:
  LaneGroups(skc_run& run, const skc_type& item)
      : run_(run), groups_(*static_cast<skc_groups*>(run.selves[0])), item_(item),
        ports_(reinterpret_cast<skc_array*>(take_unguarded(
            run.scratch, item.count * sizeof(skc_array) + sizeof(skc_lane_groups), alignof(skc_array)))) {
    *reinterpret_cast<skc_lane_groups*>(ports_ + item.count) = {
        groups_.step, std::min<std::size_t>(groups_.size - 1, INT32_MAX)};
  }

  std::size_t count() const { return skc_whole_groups(&groups_); }
  bool claim(std::size_t count) { return skc_claim_groups(&run_, &groups_, count); }

  /// They are put in `room` unless they lie side by side already.
  const std::uint64_t* origins(std::size_t count, std::uint64_t* room) const {
    const std::uint64_t last = *skc_origins_from(&groups_, groups_.start + groups_.size - 1);
    if (groups_.step == 1 && groups_.start >= groups_.own_rows && place_of(last) == last)
      return skc_origins_from(&groups_, groups_.start);
    for (std::size_t group = 0; group < count; ++group)
      room[group] = skc_origin_of_group(&groups_, groups_.start + group * groups_.step);
    return room;
  }

  /// They must fill the lanes once. The last round starts early enough to be full too. False if it gave up.
  bool run(const skc_lane_stage& stage, std::size_t count, char* out, unsigned char* sent) {
    for (std::size_t next = 0; next < count; next += stage.group) {
      const std::size_t first = std::min(next, count - stage.group);
      const std::size_t row = groups_.start + first * groups_.step;
      for (std::size_t port = 0; port < item_.count; ++port)
        ports_[port] = {groups_.columns[port] + row * item_.fields[port].type->size, groups_.size, 0};
      if (stage.run(ports_, out + first * stage.out_size, sent + first, nullptr, nullptr) == 0)
        return false;
    }
    return true;
  }

  /// Once the lanes have completed them.
  void pass(std::size_t count) {
    groups_.start += count * groups_.step;
    run_.sent[0] += count;
  }

private:
  skc_run& run_;
  skc_groups& groups_;
  const skc_type& item_;
  /// What the stage's function reads: see SKC_GROUP_STEP.
  skc_array* ports_;
};

} // namespace skc::rt
