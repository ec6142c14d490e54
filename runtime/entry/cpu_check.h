#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace skc::rt {

/// Why this CPU cannot run code with `needs`, which is its SKC_CPU_NEEDS. Nothing if it can.
std::optional<std::string> cpu_shortfall(std::string_view needs);

} // namespace skc::rt
