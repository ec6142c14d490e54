#pragma once

#include "driver/new/draft.h"

namespace skc::drafting {

/// `path` is the data file as the user named it.
std::string program_text(const Draft& draft, const std::string& path);

} // namespace skc::drafting
