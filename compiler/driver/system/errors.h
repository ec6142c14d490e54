#pragma once

#include "diagnostics/diagnostics.h"

#include <stdexcept>
#include <string>

namespace skc {

inline constexpr int status_error = 1;
inline constexpr int status_wrong_call = 2;

/// The command line is at fault.
struct WrongCall : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A tool or a file outside the program is at fault. The message says what to do.
struct ToolError : std::runtime_error {
  ToolError(DiagnosticId kind, const std::string& message) : std::runtime_error(message), id(kind) {}
  DiagnosticId id;
};

/// Runs `command`, prints what it throws, and gives the exit status.
int exit_status_of(int (*command)(int, char**), int argc, char** argv);

bool stderr_has_colour();

} // namespace skc
