#include "state/window_shape.h"

#include "failure.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>
#include <string>

namespace skc::rt {
namespace {

__extension__ using WideTime = __int128;

Time offset_in_step(Time time, Time step) {
  const Time rest = time % step;
  return rest < 0 ? rest + step : rest;
}

Time value_of(long double value, const char* name, Time least, const std::string& lead) {
  if (value >= least && value <= INT64_MAX)
    return static_cast<Time>(value);
  std::array<char, 48> text{};
  std::snprintf(text.data(), text.size(), "%.19Lg", value);
  throw UsageError(lead + name + " is " + text.data() + ", but it must be " +
                   (value > INT64_MAX ? "below 2^63" : std::to_string(least) + " or more"));
}

} // namespace

Time read_time(const skc_field& field, const char* item) {
  const unsigned width = field.bit_width != 0 ? field.bit_width : 8 * static_cast<unsigned>(field.type->size);
  WideTime bits = 0;
  std::memcpy(&bits, item + field.offset, (field.bit_offset + width + 7) / 8);
  const std::uint64_t high = static_cast<std::uint64_t>(bits >> field.bit_offset) << (64 - width);
  return skc_is_signed(field.type)
             ? static_cast<Time>(high) >> (64 - width)
             : static_cast<Time>(std::min<std::uint64_t>(high >> (64 - width), INT64_MAX));
}

WindowShape WindowShape::of(const skc_window_clause& clause, std::string_view stage) {
  std::array<long double, 3> values{};
  clause.evaluate(values.data());
  const std::string lead = "stage " + std::string(stage) + ": the window's ";
  WindowShape shape;
  shape.size = value_of(values[0], clause.has_sessions ? "gap" : "size", 1, lead);
  shape.step = value_of(values[1], "step", 1, lead);
  shape.late = value_of(values[2], "late", 0, lead);
  if (const Time count = (shape.size - 1) / shape.step + 1; count > most_overlapping_windows)
    throw UsageError(lead + "size of " + std::to_string(shape.size) + " and step of " +
                     std::to_string(shape.step) + " would put an item in " + std::to_string(count) +
                     " windows, and the limit is " + std::to_string(most_overlapping_windows) +
                     "; use a step of " + std::to_string((shape.size - 1) / most_overlapping_windows + 1) +
                     " or more");
  shape.most = INT64_MAX - shape.size;
  if (clause.has_sessions)
    return shape;
  const WideTime first_start = INT64_MIN / shape.step * shape.step;
  const WideTime last_start = shape.most / shape.step * shape.step;
  shape.least = static_cast<Time>(std::max<WideTime>(first_start - shape.step + shape.size, INT64_MIN));
  shape.most = static_cast<Time>(std::min<WideTime>(last_start + shape.step - 1, INT64_MAX - 1));
  return shape;
}

WindowShape::Holders WindowShape::holders_of(Time time) const {
  const Time offset = offset_in_step(time, step);
  if (offset >= size)
    return {0, 0};
  const Time older = overlaps() ? (size - offset - 1) / step : 0;
  return {time - offset - older * step, older + 1};
}

Bounds WindowShape::slice_of(Time time) const {
  // In each step one window starts, and one ends.
  const Time offset = offset_in_step(time, step);
  const Time cut = size == step ? 0 : size % step;
  const WideTime base = WideTime{time} - offset;
  return {static_cast<Time>(std::max<WideTime>(base + (offset < cut ? 0 : cut), least)),
          static_cast<Time>(std::min<WideTime>(base + (offset < cut ? cut : step), most + 1))};
}

} // namespace skc::rt
