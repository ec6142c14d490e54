#include "diagnostics/diagnostics.h"

#include <algorithm>

namespace skc {
namespace {

constexpr Severity severities[] = {
#define SKC_DIAGNOSTIC(name, severity, explanation) Severity::severity,
#include "diagnostics/registry.def"
#undef SKC_DIAGNOSTIC
};

} // namespace

Diagnostic& Diagnostic::note(Location where, std::string text) {
  notes.push_back({where, std::move(text)});
  return *this;
}

const SourceFile& Diagnostics::add_file(std::string path, std::string text) {
  return files_.emplace_back(std::move(path), std::move(text));
}

Diagnostic& Diagnostics::report(DiagnosticId id, Location location, std::string message) {
  Severity severity = severities[static_cast<int>(id)];
  if (warnings_are_errors_ && severity == Severity::warning)
    severity = Severity::error;
  return diagnostics_.emplace_back(Diagnostic{id, severity, location, std::move(message), {}});
}

bool Diagnostics::has_errors() const {
  return std::ranges::any_of(diagnostics_, [](const Diagnostic& d) { return d.severity == Severity::error; });
}

} // namespace skc
