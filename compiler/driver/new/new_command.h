#pragma once

#include "driver/system/files.h"

namespace skc {

/// The text of a program that runs on this data file, or on stdin for `-`. Throws ToolError.
std::string program_for_data(const Path& file);

} // namespace skc
