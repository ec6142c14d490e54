#pragma once

#include "analysis/clang/parsed_unit.h"

namespace skc::analysis {

/// `Program::external_definitions`. The check unit is first, and the extra C files follow.
std::vector<std::string> external_definitions(std::span<const std::unique_ptr<ParsedUnit>> units);

std::vector<std::string> libc_namesakes(std::vector<std::string> names);

} // namespace skc::analysis
