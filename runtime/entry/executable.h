#pragma once

#include "engine/engine.h"
#include "process/options.h"

namespace skc::rt {

/// Other processes that share an executable's work.
class Allies {
public:
  virtual ~Allies() = default;

  /// After `init`: waits until they are ready, and adds them to `settings`. Throws Failure or UsageError.
  virtual void enlist(const Layout& layout, const Options& options, EngineOptions& settings) = 0;
  virtual void add_to(Measurements& measurements) const = 0;
  /// Needed before this process ends. Later calls do nothing.
  virtual void dismiss() = 0;
};

/// Gives the exit status, unless it ends the process itself. `allies` may be null.
int run_executable(const skc_program& program, net::Template shape, const Layout& layout,
                   std::span<const char* const> arguments, Allies* allies);

} // namespace skc::rt
