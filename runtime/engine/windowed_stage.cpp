#include "engine/windowed_stage.h"

namespace skc::rt {

WindowedStage::WindowedStage(const skc_stage& described, std::size_t number, bool keys_only)
    : index(number), clause(*described.state->window), item_type(*skc_own_input(&described)),
      holds_keys_only(keys_only), tables(described), state_(*described.state),
      has_plain_time_(clause.time.type->size == sizeof(Time) && clause.time.bit_width == 0 &&
                      skc_is_signed(clause.time.type)) {
  tables.state = &state_;
  if (keys_only) {
    tables.self_size = 0;
    tables.self_alignment = 1;
    state_.type = nullptr;
    state_.start = nullptr;
    state_.merge = [](skc_run*, void*, void*, const void*) {};
    state_.merge_needs_fresh = false;
  }
  if (clause.has_sessions)
    tables.self_size = (tables.self_size + 7) / 8 * 8 + sizeof(Session);
}

std::string WindowedStage::describe_refusal(Time time, Time clock) const {
  const std::string lead = "'" + std::string(clause.time.name) + "' is ";
  if (time >= clock)
    return lead + std::to_string(time) + (time == INT64_MAX ? " or more" : "") +
           ", so the bounds of its window overflow int64_t";
  const std::string distance = std::to_string(rank_of_time(clock + shape.late) - rank_of_time(time));
  return "the item is late: " + lead + distance + (clause.time.type->time_format ? " microseconds" : "") +
         " behind the greatest before it; write late = " + distance +
         " or more in the window, or add a section @late";
}

void WindowedStage::turn_away(StageCall& call, const char* item, Time clock) const {
  const Time time = time_of(item);
  skc_enter(&call.run, index);
  if (time < clock && clause.late != nullptr)
    return clause.late(&call.run, nullptr, item);
  call.record_failure(describe_refusal(time, clock));
  call.leave();
}

} // namespace skc::rt
