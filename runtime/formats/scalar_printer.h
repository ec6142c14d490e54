#pragma once

#include "formats/integers.h"
#include "memory/bytes.h"

namespace skc::rt {

inline constexpr std::size_t longest_number = 48;

/// Gives the end of the digits.
char* print_integer(Wide value, bool is_signed, char* to);

/// Appends any scalar that is not text. True if that took a word that JSON does not know: an enumerator,
/// a time, `nan` or `inf`. Throws Failure for a time that has no spelling.
bool print_scalar(const Scalar& scalar, const char* place, Bytes& text);

/// For a scalar that is text.
inline std::string_view text_of(const Scalar& scalar, const char* place) {
  if (scalar.kind != Scalar::Kind::text)
    return {place, strnlen(place, scalar.size)};
  const auto array = load<skc_array>(place);
  return {static_cast<const char*>(array.data), array.len};
}

} // namespace skc::rt
