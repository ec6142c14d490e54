#pragma once

#include <string>
#include <string_view>

namespace skc {

/// Any bytes as a C string literal, quotes included. It is plain ASCII, and fit for a `#line` mark.
std::string c_string(std::string_view text);

} // namespace skc
