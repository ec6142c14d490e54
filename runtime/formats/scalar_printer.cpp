#include "formats/scalar_printer.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <span>

namespace skc::rt {
namespace {

template <typename Print>
void append(Bytes& text, Print print) {
  const char* end = print(text.room_for(longest_number));
  text.set_size(static_cast<std::size_t>(end - text.data()));
}

template <typename Number>
void append_number(Number value, Bytes& text) {
  append(text, [&](char* to) { return std::to_chars(to, to + longest_number, value).ptr; });
}

template <typename Real>
bool append_real(Real value, Bytes& text) {
  // Below this, a whole number's digits are its shortest form, and printing them is much faster.
  constexpr Real always_plain = 100000;
  if (value != 0 && std::abs(value) < always_plain && value == static_cast<Real>(static_cast<int>(value)))
    append_number(static_cast<int>(value), text);
  else if (std::isnan(value)) // Its sign depends on the order in which the compiler put the operands.
    text.append("nan");
  else
    append_number(value, text);
  return !std::isfinite(value);
}

void append_integer(const Scalar& scalar, const char* place, Bytes& text) {
  if (scalar.bit_width == 0 && scalar.size == 8 && scalar.is_signed)
    append_number(load<std::int64_t>(place), text);
  else if (scalar.bit_width == 0 && scalar.size == 4 && scalar.is_signed)
    append_number(load<std::int32_t>(place), text);
  else
    append(text, [&](char* to) { return print_integer(load_integer(scalar, place), scalar.is_signed, to); });
}

bool append_enumeration(const Scalar& scalar, const char* place, Bytes& text) {
  const std::span enumerators(scalar.type->enumerators, scalar.type->count);
  const auto value = static_cast<std::int64_t>(load_integer(scalar, place));
  const auto found = std::ranges::find(enumerators, value, &skc_enumerator::value);
  if (found == enumerators.end())
    append_integer(scalar, place, text);
  else
    text.append(found->name);
  return found != enumerators.end();
}

} // namespace

char* print_integer(Wide value, bool is_signed, char* to) {
  if (is_signed && value >> 127 != 0) {
    *to++ = '-';
    value = -value;
  }
  if (value <= UINT64_MAX)
    return std::to_chars(to, to + 20, static_cast<std::uint64_t>(value)).ptr;
  to = print_integer(value / 10, false, to);
  *to = static_cast<char>('0' + value % 10);
  return to + 1;
}

bool print_scalar(const Scalar& scalar, const char* place, Bytes& text) {
  switch (scalar.kind) {
  case Scalar::Kind::boolean:
    text.append(load_integer(scalar, place) != 0 ? "true" : "false");
    return false;
  case Scalar::Kind::enumeration:
    return append_enumeration(scalar, place, text);
  case Scalar::Kind::real32:
    return append_real(load<float>(place), text);
  case Scalar::Kind::real64:
    return append_real(load<double>(place), text);
  case Scalar::Kind::long_real:
    return append_real(load<long double>(place), text);
  default:
    append_integer(scalar, place, text);
    return false;
  }
}

} // namespace skc::rt
