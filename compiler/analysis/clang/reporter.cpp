#include "analysis/clang/reporter.h"

namespace skc::analysis {

Reporter::Reporter(Diagnostics& diagnostics) : diagnostics_(diagnostics) {
  for (const Diagnostic& earlier : diagnostics.all())
    if (earlier.severity == Severity::error)
      places_with_errors_.emplace(earlier.location.file, earlier.location.offset);
}

Diagnostic& Reporter::report(DiagnosticId id, Location location, std::string message) {
  constexpr std::size_t most = 30;
  const bool is_warning = id == DiagnosticId::unsent_output || id == DiagnosticId::c_warning ||
                          id == DiagnosticId::shadowed_variable;
  auto& places = is_warning ? places_with_warnings_ : places_with_errors_;
  if (places.size() >= most || !places.emplace(location.file, location.offset).second)
    return dropped_ = {};
  return diagnostics_.report(id, location, std::move(message));
}

std::string shared_write_message(const std::string& port) {
  return "this writes to '" + port + "', which all indices share; send the result through an out port, or " +
         "work on a copy made with skc_copy";
}

} // namespace skc::analysis
