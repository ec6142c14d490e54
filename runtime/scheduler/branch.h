#pragma once

#include <cstddef>

namespace skc::rt {

/// The steps of a tee. Its fork puts a copy of a batch before that batch in the stream. The copy goes through
/// the steps after the fork, of which the last hands nothing on. The batch itself skips them, and waits at
/// the join until the copy has left. So the steps stay a line, and the stream's order is that of the
/// sequential run.
struct Branch {
  bool holds(std::size_t step) const { return fork < step && step < join; }

  std::size_t fork = 0;
  std::size_t join = 0;
  Branch* outer = nullptr;

  // The scheduler's lock guards the rest.

  /// Its fork makes copies.
  bool takes_items = true;
  /// Its file is not complete yet.
  bool is_running = true;
  /// Nothing after its join is wanted any more.
  bool is_last = false;
  /// What its steps have lately spent on this many items of the stream around it.
  double seconds = 0;
  double items = 0;
};

} // namespace skc::rt
