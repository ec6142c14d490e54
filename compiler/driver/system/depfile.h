#pragma once

#include "driver/system/subprocess.h"

namespace skc {

/// A path as a makefile rule spells it. Throws ToolError for one that no rule can hold.
std::string escape_for_make(std::string_view path);

/// `targets` are already escaped. With `phony`, each prerequisite but the first also gets an empty rule.
std::string depfile_text(const Words& targets, const std::vector<Path>& prerequisites, bool phony);

/// The prerequisites of the one rule that a C compiler wrote.
std::vector<Path> parse_depfile(std::string_view text);

} // namespace skc
