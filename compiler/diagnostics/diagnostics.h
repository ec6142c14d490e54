#pragma once

#include "diagnostics/source.h"

#include <deque>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace skc {

/// `-Werror` leaves a note as it is.
enum class Severity { note, warning, error };

enum class DiagnosticId {
#define SKC_DIAGNOSTIC(name, severity, explanation) name,
#include "diagnostics/registry.def"
#undef SKC_DIAGNOSTIC
};

struct Note {
  Location location;
  std::string message;
};

struct Diagnostic {
  DiagnosticId id;
  Severity severity;
  Location location;
  std::string message;
  std::vector<Note> notes;

  Diagnostic& note(Location where, std::string text);
};

/// Collects what one compilation has to say, and keeps alive the files that its locations point into.
class Diagnostics {
public:
  explicit Diagnostics(bool warnings_are_errors = false) : warnings_are_errors_(warnings_are_errors) {}

  const SourceFile& add_file(std::string path, std::string text);
  Diagnostic& report(DiagnosticId id, Location location, std::string message);

  bool has_errors() const;
  const std::deque<Diagnostic>& all() const { return diagnostics_; }

private:
  bool warnings_are_errors_;
  std::deque<SourceFile> files_;
  std::deque<Diagnostic> diagnostics_;
};

/// As the registry spells it.
std::string_view name_of(DiagnosticId id);

/// `file:line:column: error: message [name]`, the source line and a caret, then the notes.
std::string render(const Diagnostic& diagnostic, bool colour = false);

} // namespace skc
