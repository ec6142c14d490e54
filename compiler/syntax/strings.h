#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace skc::syntax {

/// The text of a string token. `\t` and `\n` are C's; any other escaped character stands for itself.
std::string unquote(std::string_view literal);

/// Splits at blanks; single or double quotes keep a word together. Gives nothing if a quote is left open.
std::optional<std::vector<std::string>> split_words(std::string_view text);

} // namespace skc::syntax
