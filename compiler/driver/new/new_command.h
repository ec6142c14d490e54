#pragma once

#include "driver/system/files.h"

namespace skc {

/// The text of a program that runs on this data file, or on stdin for `-`. `output` is where it will be
/// saved, or `-`. Throws ToolError.
std::string program_for_data(const Path& file, const Path& output);

} // namespace skc
