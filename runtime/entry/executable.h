#pragma once

#include "engine/engine.h"
#include "process/options.h"

namespace skc::rt {

/// Other processes that share an executable's work.
class OtherProcesses {
public:
  virtual ~OtherProcesses() = default;

  /// After `init`: waits until they are ready, and adds them to `settings`. Throws Failure or UsageError.
  virtual void join(const Network& network, const Options& options, EngineOptions& settings) = 0;
  virtual void add_to(Measurements& measurements) const = 0;
  /// Needed before this process ends. Later calls do nothing.
  virtual void dismiss() = 0;
};

/// Gives the exit status, unless it ends the process itself. `others` may be null.
int run_executable(const skc_program& program, net::Template shape, const Network& network,
                   std::span<const char* const> arguments, OtherProcesses* others);

} // namespace skc::rt
