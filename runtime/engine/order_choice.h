#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>

namespace skc::rt {

/// Whether a keyed task should take all its shards at once, and its items in stream order. That keeps the
/// other workers out, but on a few workers it is faster for items that take less time than sorting them by
/// shard would. It is tried, and after each disappointment tried again later. Many threads use it at once.
class OrderChoice {
public:
  explicit OrderChoice(unsigned workers) : others_(std::max(workers, 2U) - 1) {}

  bool ever_tries() const { return others_ < most_workers; }

  bool tries_stream_order(std::size_t items) {
    if (!ever_tries() || items < least_items)
      return false;
    return tasks_to_wait_.load(relaxed) <= 0 || tasks_to_wait_.fetch_sub(1, relaxed) <= 0;
  }

  void note_time(std::size_t items, double seconds) {
    const bool has_paid = seconds * others_ < static_cast<double>(items) * seconds_saved_by_an_item;
    const int pause = has_paid ? 0 : std::min(2 * pause_.load(relaxed) + 1, longest_pause);
    pause_.store(pause, relaxed);
    tasks_to_wait_.store(pause, relaxed);
  }

private:
  static constexpr auto relaxed = std::memory_order_relaxed;
  static constexpr unsigned most_workers = 4;
  /// Slow items come in smaller batches than this.
  static constexpr std::size_t least_items = 512;
  static constexpr double seconds_saved_by_an_item = 25e-9;
  static constexpr int longest_pause = 255;

  unsigned others_;
  std::atomic<int> pause_ = 0;
  std::atomic<int> tasks_to_wait_ = 0;
};

} // namespace skc::rt
