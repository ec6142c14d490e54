#pragma once

#include "engine/engine.h"

#include <skc/library.h>

namespace skc::rt {

/// Ends a library call with a status other than SKC_OK.
struct LibraryError : std::runtime_error {
  LibraryError(skc_status code, const std::string& message) : std::runtime_error(message), status(code) {}
  skc_status status;
};

/// The error that a run's end amounts to.
LibraryError error_of(const Stop& stop);

/// Fills a generated header's options with the program's defaults.
void store_default_options(net::Library& library, void* options);

/// The right to run a program. Params and what `init` makes are C globals, which all its runs share: so runs
/// may overlap only if their params are equal and no stage writes a global.
class Admission {
public:
  /// Sets the params and runs `init` where that is needed. `options` may be null. Throws LibraryError.
  Admission(net::Library& library, const void* options);
  Admission(const Admission&) = delete;
  Admission& operator=(const Admission&) = delete;
  ~Admission();

  const Network& network() const;
  const EngineOptions& engine_options() const { return engine_options_; }

private:
  net::Shared& shared_;
  EngineOptions engine_options_;
};

} // namespace skc::rt
