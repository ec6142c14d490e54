#pragma once

#include <skc/window.h>

#include <string_view>

namespace skc::rt {

using Time = std::int64_t;
using Bounds = skc_window_bounds;

/// The most windows that may hold one item.
inline constexpr Time most_overlapping_windows = 100'000;

/// Times as unsigned numbers that rise with them, and back.
constexpr std::uint64_t rank_of_time(Time time) {
  return static_cast<std::uint64_t>(time) ^ std::uint64_t{1} << 63;
}
constexpr Time time_of_rank(std::uint64_t rank) {
  return static_cast<Time>(rank ^ std::uint64_t{1} << 63);
}

/// `time - lag` for a lag that is not negative, or else the least time.
constexpr Time behind(Time time, Time lag) {
  return time < INT64_MIN + lag ? INT64_MIN : time - lag;
}

/// An unsigned one that is too large gives INT64_MAX, which no window can hold.
Time read_time(const skc_field& field, const char* item);

/// The values of a `window` clause, and the arithmetic of its windows.
struct WindowShape {
  /// Throws UsageError, which names the `stage`.
  static WindowShape of(const skc_window_clause& clause, std::string_view stage);

  /// Whether a window that holds it has a bound outside int64_t. The other members take no such time.
  bool overflows(Time time) const { return time < least || time > most; }
  bool overlaps() const { return size > step; }

  /// The windows that hold some time: `count` of them, a step apart.
  struct Holders {
    Time oldest_start;
    Time count;
  };
  Holders holders_of(Time time) const;
  /// All the times around this one that lie in the same windows, as far as they do not overflow.
  Bounds slice_of(Time time) const;

  /// For sessions, both are the gap.
  Time size = 1;
  Time step = 1;
  Time late = 0;
  Time least = INT64_MIN;
  Time most = INT64_MAX - 1;
};

} // namespace skc::rt
