#include "formats/scalar_printer.h"

#include "failure.h"
#include "formats/times.h"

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

constexpr std::uint64_t ascii_zeros = 0x3030303030303030;

/// A byte for each digit of a number under 10^8, the first in the lowest. Each step halves all parts at once.
std::uint64_t eight_digits(std::uint64_t value) {
  const std::uint64_t fours = value / 10000 | value % 10000 << 32;
  const std::uint64_t hundreds = fours * 10486 >> 20 & 0x0000007f0000007f;
  const std::uint64_t twos = hundreds | (fours - hundreds * 100) << 16;
  const std::uint64_t tens = twos * 103 >> 10 & 0x000f000f000f000f;
  return tens | (twos - tens * 10) << 8;
}

/// Takes no branch on the length of a short number. It may write up to seven bytes past the end it gives.
char* print_digits(std::uint64_t value, char* to) {
  constexpr std::uint64_t nine_digits = 100000000;
  if (value >= nine_digits) {
    to = print_digits(value / nine_digits, to);
    store(to, eight_digits(value % nine_digits) | ascii_zeros);
    return to + 8;
  }
  const std::uint64_t digits = eight_digits(value);
  const int leading_zeros = std::countr_zero(digits | std::uint64_t{1} << 56) / 8;
  store(to, (digits | ascii_zeros) >> 8 * leading_zeros);
  return to + 8 - leading_zeros;
}

void append_signed(std::int64_t value, Bytes& text) {
  append(text, [&](char* to) {
    const auto bits = static_cast<std::uint64_t>(value);
    *to = '-';
    return print_digits(value < 0 ? -bits : bits, to + (value < 0));
  });
}

/// For prices and the like. No two decimals of 15 digits are the same double, so one that reads back is the
/// shortest; in this range it is also no longer than its exponent form.
bool append_short_fraction(double value, Bytes& text) {
  constexpr std::uint64_t scale = 1000000;
  const double magnitude = std::abs(value);
  if (!(magnitude >= 0.001 && magnitude < 1e9))
    return false;
  const std::int64_t scaled = static_cast<std::int64_t>(magnitude * (2 * scale) + 1) / 2;
  const std::uint64_t fraction = static_cast<std::uint64_t>(scaled) % scale;
  if (fraction == 0 || static_cast<double>(scaled) / scale != magnitude)
    return false;
  append(text, [&](char* to) {
    *to = '-';
    to = print_digits(static_cast<std::uint64_t>(scaled) / scale, to + (value < 0));
    const std::uint64_t digits = eight_digits(fraction) >> 16;
    *to = '.';
    store(to + 1, digits | ascii_zeros);
    return to + 9 - std::countl_zero(digits) / 8;
  });
  return true;
}

template <typename Real>
bool append_real(Real value, Bytes& text) {
  if constexpr (std::is_same_v<Real, double>)
    if (append_short_fraction(value, text))
      return false;
  // Below this, a whole number's digits are its shortest form, and printing them is much faster.
  constexpr Real always_plain = 100000;
  if (value != 0 && std::abs(value) < always_plain && value == static_cast<Real>(static_cast<int>(value)))
    append_signed(static_cast<int>(value), text);
  else if (std::isnan(value)) // Its sign depends on the order in which the compiler put the operands.
    text.append("nan");
  else
    append(text, [&](char* to) { return std::to_chars(to, to + longest_number, value).ptr; });
  return !std::isfinite(value);
}

void append_integer(const Scalar& scalar, const char* place, Bytes& text) {
  if (scalar.bit_width == 0 && scalar.size == 8 && scalar.is_signed)
    append_signed(load<std::int64_t>(place), text);
  else if (scalar.bit_width == 0 && scalar.size == 4 && scalar.is_signed)
    append_signed(load<std::int32_t>(place), text);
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

void append_time(skc_time time, Bytes& text) {
  static_assert(longest_time <= longest_number);
  if (!has_four_digit_year(time))
    throw Failure("cannot write the skc_time " + std::to_string(time) +
                  ": its year is not from 0000 to 9999; "
                  "it counts microseconds since 1970, and a port of type long would write the number");
  append(text, [&](char* to) { return print_time(time, to); });
}

} // namespace

char* print_integer(Wide value, bool is_signed, char* to) {
  if (is_signed && value >> 127 != 0) {
    *to++ = '-';
    value = -value;
  }
  if (value <= UINT64_MAX)
    return print_digits(static_cast<std::uint64_t>(value), to);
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
  case Scalar::Kind::time:
    append_time(load<skc_time>(place), text);
    return true;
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
