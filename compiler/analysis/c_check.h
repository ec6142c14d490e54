#pragma once

#include "analysis/parsed_unit.h"
#include "analysis/unit_text.h"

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

/// Adds what this parse shows to be needed. True if the unit must be parsed again.
bool adjust(const ParsedUnit& unit, const Module& module, Adjustments& adjustments);

/// Passes on Clang's errors and warnings in the language's own terms.
void report_messages(const ParsedUnit& unit, const Module& module, const Adjustments& adjustments,
                     Reporter& reporter);

/// Checks what C alone allows but the language does not, and finds what each definition's sections do.
void check_bodies(const ParsedUnit& unit, Program& program, Reporter& reporter);

} // namespace skc::analysis
