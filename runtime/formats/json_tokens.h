#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace skc::rt {

/// Where the brackets, commas, colons and LFs of some lines of JSON are, outside strings. Between two of them
/// there are spaces and either one string or no quote at all, and something follows each colon. The list
/// stops where that is not so, and at a lone CR.
struct JsonTokens {
  /// Lists about `wanted` in `text`, which starts with a line, and at least those of that line, unless it is
  /// huge.
  void find(std::string_view text, std::size_t wanted);

  std::vector<std::int32_t> offsets;
  /// Up to the last LF.
  std::size_t count = 0;
  /// Each is false only if no listed line has any.
  bool has_escapes = false;
  bool has_other_than_ascii = false;
};

} // namespace skc::rt
