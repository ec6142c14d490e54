#pragma once

#include "engine/engine.h"
#include "entry/tee_files.h"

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
/// may overlap only if their params are equal, no stage writes a global and no tee writes a file.
class Admission {
public:
  /// Sets the params and runs `init` where that is needed. `options` may be null. Throws LibraryError.
  Admission(net::Library& library, const void* options);
  Admission(const Admission&) = delete;
  Admission& operator=(const Admission&) = delete;
  ~Admission();

  /// After a run that has succeeded: gives the tees' files their names. Throws Failure.
  void commit_files();

  const Network& network() const;
  const EngineOptions& engine_options() const { return engine_options_; }

private:
  void open_files(const skc_program& program);

  net::Shared& shared_;
  EngineOptions engine_options_;
  std::optional<TeeFiles> tees_;
};

} // namespace skc::rt
