#pragma once

#include "skeleton/parallelism.h"
#include "skeleton/term.h"

#include <skc/remedy.h>

#include <string>
#include <vector>

namespace skc {

struct Program;

/// An edit that would lift a limit, if the program turns out to have that limit.
struct Remedy {
  skc_limit limit = SKC_LIMIT_SERIAL;
  /// One stage, or a serial group.
  StageRange stages;
  /// The one to edit.
  std::size_t stage = 0;
  /// One line, which names the limit and the edit.
  std::string text;
  /// What each of `stages` then is. Empty if they stay as they are.
  std::vector<Parallelism> becomes = {};
  /// The edit moves work into a new stateless stage.
  bool moves_work = false;
};

/// Whatever the costs.
std::vector<Remedy> remedies_of(const Program& program);

} // namespace skc
