#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace skc {

/// The candidate that `word` most likely misspells, if one is near enough. The first wins a tie.
std::optional<std::string> closest_spelling(std::string_view word,
                                            const std::vector<std::string>& candidates);

/// "; did you mean 'x'?" to end a message with, or nothing.
std::string did_you_mean(std::string_view word, const std::vector<std::string>& candidates);

} // namespace skc
