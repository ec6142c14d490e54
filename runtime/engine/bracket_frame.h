#pragma once

#include "engine/columns.h"
#include "engine/element_pace.h"
#include "engine/lane_trials.h"
#include "memory/arena.h"

#include <array>
#include <memory>

namespace skc::rt {

class Fork;
class KernelBrackets;
class Replica;

/// One replica's variables for one bracket. Its buffers serve item after item.
struct Frame : skc_frame {
  Frame(KernelBrackets& of_kernel, Replica& its_replica, std::size_t its_number);
  Frame(const Frame&) = delete;
  Frame& operator=(const Frame&) = delete;
  ~Frame();

  KernelBrackets& brackets;
  Replica& replica;
  /// Among the kernel's.
  const std::size_t number;
  const skc_bracket& bracket;
  /// Then even one worker cuts every item into short pieces.
  const bool tests_merge;
  Columns own_columns;
  Arena own_memory;
  ElementPace pace;
  skc_lane_trials lane_trials;
  /// Made when it is first needed.
  std::unique_ptr<Fork> fork;

  /// Of a loop: the arrays of this round's item and of the next. Those within others take turns at two
  /// arenas.
  std::vector<Bytes> blocks;
  std::array<Arena, 2> round_memory;
  std::size_t rounds = 0;
};

inline Frame& frame_of(void* entry) {
  return static_cast<Frame&>(*static_cast<skc_frame*>(entry));
}

} // namespace skc::rt
