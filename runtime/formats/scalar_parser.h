#pragma once

#include "formats/layout.h"
#include "formats/unicode.h"

namespace skc::rt {

/// Which marks a number may have before its fraction.
struct DecimalMarks {
  /// `1,5` is one and a half.
  bool allows_comma = false;
  /// The comma is known to be the mark, so `1,234` is not in the thousands.
  bool comma_is_sure = false;
  /// Decimal commas were seen, so `1.234` may be in the thousands.
  bool point_is_doubtful = false;
};

enum class Problem { none, empty, malformed, out_of_range, ambiguous, too_long };

Problem parse_any_scalar(const Scalar& scalar, std::string_view text, DecimalMarks marks, char* place);
/// The cause, for a message.
std::string explain(Problem problem, const Scalar& scalar, std::string_view text);

/// Like `1,234` for the mark `,`: either a fraction or a whole number with its thousands set off.
bool could_be_thousands(std::string_view number, char mark);

/// Makes a `char[]` of text that the buffer owns, and ends it with a NUL.
inline void store_text(char* place, char* text, std::size_t size) {
  text[size] = '\0';
  store(place, skc_array{text, size, 0});
}

/// Takes the short, plain spellings that fill most files; false leaves the rest to parse_any_scalar.
inline bool parse_plain_number(const Scalar& scalar, std::string_view text, char* place) {
  constexpr std::size_t exact_digits = 15;
  static constexpr double powers_of_ten[] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                             1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const bool is_negative = text.starts_with('-');
  const char* at = text.data() + is_negative;
  const char* const end = text.data() + text.size();
  const auto length = static_cast<std::size_t>(end - at);
  std::uint64_t digits = 0;
  const auto take_digits = [&] {
    for (; at != end && is_digit(*at); ++at)
      digits = digits * 10 + static_cast<unsigned>(*at - '0');
  };
  if (length - 1 >= 19 || !is_digit(*at))
    return false;
  take_digits();

  if (scalar.kind == Scalar::Kind::integer) {
    if (at != end || digits > scalar.largest || scalar.bit_width != 0 || (is_negative && !scalar.is_signed))
      return false;
    const std::uint64_t value = is_negative ? -digits : digits;
    if (scalar.size == 8)
      store(place, value);
    else if (scalar.size == 4)
      store(place, static_cast<std::uint32_t>(value));
    return scalar.size == 8 || scalar.size == 4;
  }
  if (scalar.kind != Scalar::Kind::real64 || length > exact_digits)
    return false;
  at += at != end && *at == '.';
  const auto decimals = end - at;
  take_digits();
  if (at != end)
    return false;
  // Both operands are exact, so the quotient is correctly rounded.
  const double value = static_cast<double>(static_cast<std::int64_t>(digits)) / powers_of_ten[decimals];
  store(place, is_negative ? -value : value);
  return true;
}

/// Stores any scalar but a `char[]` at `place`, which starts zeroed.
inline Problem parse_scalar(const Scalar& scalar, std::string_view text, DecimalMarks marks, char* place) {
  if (!(marks.point_is_doubtful && scalar.is_real()) && parse_plain_number(scalar, text, place))
    return Problem::none;
  return parse_any_scalar(scalar, text, marks, place);
}

} // namespace skc::rt
