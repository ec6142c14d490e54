#pragma once

#include "driver/new/draft.h"

namespace skc::drafting {

/// `path` is the data file as the user named it, and `output` the program. Each may be `-`.
std::string program_text(const Draft& draft, const std::string& path, const std::string& output);

} // namespace skc::drafting
