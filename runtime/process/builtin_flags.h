#pragma once

#include <array>
#include <string_view>

namespace skc::rt {

/// The long flags of every compiled program, without their dashes. A param of the same name hides one.
inline constexpr std::array<std::string_view, 13> builtin_flags = {
    "in",         "out",      "block-size",       "unordered", "stats",        "profile",  "trace",
    "max-memory", "max-item", "no-formula-guard", "help",      "decimal-mark", "no-quotes"};

/// These give way to a param whose name has underscores for their dashes, or that `--no-` negates, also in a
/// program's `defaults`. So adding one changes no program.
inline constexpr auto yielding_flags = std::to_array<std::string_view>(
    {"compress", "no-decompress", "time-format", "cr-ends-lines", "skip-repeated-headers", "plain-tsv",
     "column", "no-header", "separator", "bad-records", "quiet"});

} // namespace skc::rt
