#pragma once

#include <optional>
#include <string_view>

namespace skc {

/// Such as `5ms`: from 0 to `most` seconds, in ns, us, ms or s.
std::optional<double> parse_seconds(std::string_view text, double most = 1e9);

/// Such as `125MB/s` or `10Gbit/s`, as bytes a second: 1 at least.
std::optional<double> parse_bandwidth(std::string_view text);

} // namespace skc
