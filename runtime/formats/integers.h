#pragma once

#include "formats/layout.h"

#include <bit>
#include <cstring>

namespace skc::rt {

static_assert(std::endian::native == std::endian::little, "integers are copied by their first bytes");

/// Holds an integer of any width, in two's complement.
using Wide = __uint128_t;

/// Extends the sign.
inline Wide load_integer(const Scalar& scalar, const char* place) {
  Wide value = 0;
  if (scalar.bit_width == 0 && scalar.size == 8)
    value = load<std::uint64_t>(place);
  else if (scalar.bit_width == 0)
    std::memcpy(&value, place, scalar.size);
  for (unsigned i = 0, bit = scalar.bit_offset; i < scalar.bit_width; ++i, ++bit)
    value |= static_cast<Wide>(place[bit / 8] >> bit % 8 & 1) << i;
  const Wide sign = Wide{scalar.is_signed} << (scalar.bits() - 1);
  return (value ^ sign) - sign;
}

/// A bit-field's bits must be zero before.
inline void store_integer(const Scalar& scalar, Wide value, char* place) {
  if (scalar.bit_width == 0)
    std::memcpy(place, &value, scalar.size);
  for (unsigned i = 0, bit = scalar.bit_offset; i < scalar.bit_width; ++i, ++bit)
    place[bit / 8] = static_cast<char>(place[bit / 8] | static_cast<int>(value >> i & 1) << bit % 8);
}

inline Wide largest_integer(const Scalar& scalar) {
  return (~Wide{0} >> (128 - scalar.bits())) >> scalar.is_signed;
}

} // namespace skc::rt
