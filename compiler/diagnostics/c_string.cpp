#include "diagnostics/c_string.h"

#include <fmt/core.h>

namespace skc {

std::string c_string(std::string_view text) {
  std::string literal = "\"";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    // An escaped `?` starts no trigraph, and an octal escape ends after three digits.
    if (c == '"' || c == '\\' || c == '?')
      literal += {'\\', c};
    else if (byte < 0x20 || byte >= 0x7f)
      literal += fmt::format("\\{:03o}", byte);
    else
      literal += c;
  }
  return literal + '"';
}

} // namespace skc
