// Each reads the whole file, since a late record may differ from all before it. They throw rt::Failure.
#pragma once

#include "driver/new/draft.h"

namespace skc::drafting {

/// Nothing if it is no such file.
std::optional<Draft> survey_table(const std::string& path, bool is_named_as_table, bool has_quotes);
std::optional<Draft> survey_json_lines(const std::string& path);

} // namespace skc::drafting
