#pragma once

#include "diagnostics/diagnostics.h"

#include <set>

namespace skc::analysis {

/// Reports once for each place, and stops before the messages fill the screen.
class Reporter {
public:
  explicit Reporter(Diagnostics& diagnostics);

  /// What is not reported still takes notes.
  Diagnostic& report(DiagnosticId id, Location location, std::string message);

private:
  Diagnostics& diagnostics_;
  std::set<std::pair<const SourceFile*, std::size_t>> places_with_errors_;
  std::set<std::pair<const SourceFile*, std::size_t>> places_with_warnings_;
  Diagnostic dropped_{};
};

/// For a write to a shared port, whichever analysis finds it.
std::string shared_write_message(const std::string& port);

} // namespace skc::analysis
