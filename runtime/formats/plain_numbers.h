// The fast way to read the short, plain numbers that fill most files.
#pragma once

#include "formats/layout.h"

#include <bit>

namespace skc::rt {

/// Up to eight characters in one word, the last in the highest byte, with each digit replaced by its value.
/// Working on all at once takes no branch on their number, which a CPU could not predict.
class DigitWord {
public:
  /// Reads eight bytes whatever `count` is.
  DigitWord(const char* text, std::size_t count)
      : word_((load<std::uint64_t>(text) ^ each_byte * '0') << 8 * (8 - count)) {}

  bool has_only_digits() const { return non_digits() == 0; }

  /// Removes the first character that is no digit if it is `mark`, and gives how many follow it.
  int remove_mark(char mark) {
    if (has_only_digits())
      return 0;
    const int shift = std::countr_zero(non_digits()) - 7;
    if (static_cast<char>(word_ >> shift) != (mark ^ '0'))
      return 0;
    const std::uint64_t before = (std::uint64_t{1} << shift) - 1;
    word_ = (word_ & before) << 8 | (word_ & ~before << 8);
    return 7 - shift / 8;
  }

  std::uint64_t value() const {
    const std::uint64_t twos = (word_ * 10 + (word_ >> 8)) & 0x00ff00ff00ff00ff;
    const std::uint64_t fours = (twos * 100 + (twos >> 16)) & 0x0000ffff0000ffff;
    return (fours * 10000 + (fours >> 32)) & 0xffffffff;
  }

private:
  static constexpr std::uint64_t each_byte = 0x0101010101010101;

  std::uint64_t non_digits() const { return ((word_ + each_byte * (0x80 - 10)) | word_) & each_byte * 0x80; }

  std::uint64_t word_;
};

/// Stores a whole number or a `double` of up to 16 characters after its sign. False leaves the text to the
/// general parser. Up to seven bytes behind it are read.
[[gnu::always_inline]] inline bool parse_plain_number(const Scalar& scalar, std::string_view text, char mark,
                                                      char* place) {
  static constexpr double powers_of_ten[] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                             1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const bool is_real = scalar.kind == Scalar::Kind::real64;
  if (!is_real && (scalar.kind != Scalar::Kind::integer || scalar.bit_width != 0))
    return false;
  const bool is_negative = text.starts_with('-');
  const std::size_t length = text.size() - is_negative;
  if (length - 1 >= 16 || (length == 1 && text.back() == mark))
    return false;

  const std::size_t low_length = length < 8 ? length : 8;
  DigitWord low(text.data() + text.size() - low_length, low_length);
  const bool has_low_mark = !low.has_only_digits();
  int decimals = is_real ? low.remove_mark(mark) : 0;
  if (!low.has_only_digits())
    return false;
  std::uint64_t digits = low.value();
  if (length > 8) {
    DigitWord high(text.data() + is_negative, length - 8);
    if (is_real && !has_low_mark && !high.has_only_digits())
      decimals = 8 + high.remove_mark(mark);
    if (!high.has_only_digits())
      return false;
    digits += high.value() * (has_low_mark ? 10000000 : 100000000);
  }

  if (is_real) {
    // A fraction has at most 15 digits, so both operands are exact and the quotient is correctly rounded.
    const double value = static_cast<double>(static_cast<std::int64_t>(digits)) / powers_of_ten[decimals];
    store(place, std::bit_cast<std::uint64_t>(value) | std::uint64_t{is_negative} << 63);
    return true;
  }
  if (digits > scalar.largest || (is_negative && !scalar.is_signed))
    return false;
  const std::uint64_t value = is_negative ? -digits : digits;
  if (scalar.size == 8)
    store(place, value);
  else if (scalar.size == 4)
    store(place, static_cast<std::uint32_t>(value));
  else if (scalar.size == 2)
    store(place, static_cast<std::uint16_t>(value));
  else if (scalar.size == 1)
    store(place, static_cast<std::uint8_t>(value));
  return scalar.size <= 8;
}

} // namespace skc::rt
