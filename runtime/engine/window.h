#pragma once

#include <algorithm>
#include <cstddef>

namespace skc::rt {

/// How large batches are, and how far the stream may run ahead of its first unfinished item.
struct Window {
  Window(std::size_t budget, unsigned concurrency, unsigned assured_batches)
      : max_bytes(budget), workers(concurrency), assured(assured_batches), most_batches(64 * workers),
        // Larger and longer with many workers, so that the scheduler's lock is taken no more often.
        batch_bytes(std::clamp<std::size_t>(budget / (8 * workers), 4 << 10,
                                            std::clamp<std::size_t>(workers, 8, 16) * (8 << 10))),
        batch_seconds(std::clamp(12.5e-6 * concurrency, 100e-6, 1e-3)) {}

  /// Whether a batch may make more items, with `batches_before` that hold `bytes_before` ahead of it. The
  /// answer is never no for the first batch, so the stream always moves; and a yes holds for all earlier
  /// batches too.
  bool allows(std::size_t batches_before, std::size_t bytes_before, std::size_t bytes_in_flight,
              bool is_input) const {
    if (batches_before < assured)
      return true;
    // New input leaves a part of the budget to the items that are already on their way.
    if (bytes_in_flight >= (is_input ? max_bytes / 4 * 3 : max_bytes))
      return false;
    // One for each thread, and slack for the widest farm. More would gain nothing and leave the cache.
    const std::size_t ample = workers + 3 * assured;
    return batches_before < ample || (batches_before < most_batches &&
                                      (is_input ? bytes_in_flight : bytes_before) < ample * batch_bytes);
  }

  std::size_t max_bytes;
  std::size_t workers;
  std::size_t assured;
  /// Each costs the scheduler time whenever it looks for work.
  std::size_t most_batches;
  std::size_t batch_bytes;
  double batch_seconds;
};

} // namespace skc::rt
