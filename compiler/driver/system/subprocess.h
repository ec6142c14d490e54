#pragma once

#include "driver/system/files.h"

#include <optional>
#include <string>
#include <vector>

namespace skc {

using Words = std::vector<std::string>;

void append(Words& words, const Words& more);

/// Splits at spaces, with a shell's quotes and backslashes but none of its expansions.
Words split_words(std::string_view text);

/// As a shell would need it typed.
std::string to_shell_text(const Words& command);

/// The executable that `name` means, by way of `PATH` if it has no slash.
std::optional<Path> find_executable(const std::string& name);

/// Pointers into `words`, and then a null.
std::vector<char*> to_argv(const Words& words);

struct ToolResult {
  bool succeeded = false;
  std::string output;
  std::string errors;
};

/// Runs the commands side by side, with no stdin and with `scratch` as their `TMPDIR`. Throws ToolError if
/// one cannot start.
std::vector<ToolResult> run_tools(const std::vector<Words>& commands, const Path& scratch);

} // namespace skc
