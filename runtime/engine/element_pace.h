#pragma once

#include <algorithm>
#include <cstddef>

namespace skc::rt {

/// How many elements to take at once, and whether to share them, by their measured time.
struct ElementPace {
  /// A fork and its join cost about a quarter of this.
  static constexpr double least_shared_seconds = 6e-6;
  static constexpr double shortest_slice_seconds = 2e-6;
  static constexpr double longest_slice_seconds = 50e-6;
  /// Storing an item for another core to read costs about this much.
  static constexpr double seconds_to_store = 10e-9;

  bool is_known() const { return seconds > 0; }
  void note(std::size_t elements, double taken) {
    seconds = std::max(taken / static_cast<double>(elements), 1e-11);
  }
  /// How many take that long. One while that is unknown.
  std::size_t elements_in(double time) const {
    return is_known() ? static_cast<std::size_t>(time / seconds) : 1;
  }

  /// So many are not worth sharing, or timing.
  std::size_t few() const { return is_known() ? elements_in(least_shared_seconds) : 0; }
  /// Into how many ranges `count` are worth cutting.
  std::size_t ranges_for(std::size_t count) const {
    return is_known()
               ? count / std::max<std::size_t>(elements_in(least_shared_seconds / 2 + 2 * range_seconds), 1)
               : count;
  }
  /// Where only a first part of the body is shared. If that was too quick, the whole must have slowed since.
  bool is_worth_storing() const {
    const bool was_too_quick = stored_seconds > 0 && stored_seconds < seconds_to_store;
    return !is_known() || seconds >= (was_too_quick ? 100 : 1) * seconds_to_store;
  }
  /// How many of `left` to claim, so that others can still take some.
  std::size_t slice_of(std::size_t left, double longest_seconds = longest_slice_seconds) const {
    const std::size_t wanted =
        std::clamp(left / 2, elements_in(shortest_slice_seconds), elements_in(longest_seconds));
    return std::min(left, whole(wanted));
  }
  /// About `count`, but at least one, and whole vectors where there are many or they run in lanes.
  std::size_t whole(std::size_t count) const {
    constexpr std::size_t widest_vector = 32;
    const std::size_t unit = count > 4 * widest_vector ? std::max(widest_vector, grain) : grain;
    return std::max(count / unit * unit, unit);
  }

  /// See skc_bracket.
  std::size_t grain = 1;
  /// For an element; or 0.
  double seconds = 0;
  /// The same in the shared stages alone, when they were last shared.
  double stored_seconds = 0;
  /// Starting and merging the state for a range of its own.
  double range_seconds = 0;
  /// Only then do more workers than cores help.
  bool may_sleep = true;
};

} // namespace skc::rt
