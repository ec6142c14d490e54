#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace skc::rt {

/// Amounts for people, such as `1.25 M`, `3.40 MiB` and `12.0 ms`.
std::string count_text(double count);
std::string bytes_text(double bytes);
std::string seconds_text(double seconds);

/// Without the empty pieces.
std::vector<std::string_view> split_at(std::string_view text, char separator);

} // namespace skc::rt
