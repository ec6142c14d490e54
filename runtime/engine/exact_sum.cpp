// The rare paths of skc_sum. Only integers are used, so the rounding mode plays no part. A bit at "position"
// p is worth 2^(p - 1075): the last bit of a normal double stands at the value of its exponent field.

#include <skc/stage.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <limits>

namespace skc::rt {
namespace {

__extension__ using Int128 = __int128;
__extension__ using Uint128 = unsigned __int128;

constexpr int fraction_bits = 52;
constexpr int scale_bits = 8;
constexpr int highest_window = 8 * 255 - 64;

int width_of(Uint128 value) {
  const auto high = static_cast<std::uint64_t>(value >> 64);
  return high != 0 ? 128 - std::countl_zero(high) : 64 - std::countl_zero(static_cast<std::uint64_t>(value));
}

Uint128 magnitude_of(Int128 value) {
  return value < 0 ? -static_cast<Uint128>(value) : static_cast<Uint128>(value);
}

/// `digits`, odd or zero, with their last bit at `position`.
struct Term {
  Term(Int128 value, int last_bit) : digits(value), position(last_bit) {
    if (digits == 0)
      return;
    const int zeros = width_of(magnitude_of(digits) & -magnitude_of(digits)) - 1;
    digits >>= zeros;
    position += zeros;
  }

  int end() const { return position + width_of(magnitude_of(digits)); }

  Int128 digits;
  int position;
};

/// `is_inexact` says that more bits follow the last of `magnitude`, which then has more than a double holds.
double nearest_double(bool is_negative, Uint128 magnitude, int position, bool is_inexact) {
  if (magnitude == 0)
    return 0;
  const int last_bit = std::max(position + width_of(magnitude) - 1 - fraction_bits, 1);
  const int cut = last_bit - position;
  auto digits = static_cast<std::uint64_t>(cut > 0 ? magnitude >> cut : magnitude << -cut);
  if (cut > 0) {
    const Uint128 half = Uint128{1} << (cut - 1);
    const Uint128 rest = magnitude & (2 * half - 1);
    digits += rest > half || (rest == half && (is_inexact || digits % 2 == 1)) ? 1 : 0;
  }
  // The leading digit, and a carry out of it, add to the exponent field.
  const std::uint64_t bits = std::min((static_cast<std::uint64_t>(last_bit - 1) << fraction_bits) + digits,
                                      std::uint64_t{0x7ff} << fraction_bits);
  return std::bit_cast<double>(bits | static_cast<std::uint64_t>(is_negative) << 63);
}

/// A sum's wide part, unpacked. Packed, it is a word with `infinities` and the index of the first limb that
/// is not zero, and then the limbs from there to the last that is more than the sign.
class WideSum {
public:
  /// A NaN counts as both.
  static constexpr unsigned positive_infinity = 1;
  static constexpr unsigned negative_infinity = 2;

  static unsigned infinities_of(const skc_sum& sum) {
    return sum.skc_wide.len == 0 ? 0 : *sum.skc_wide.data & 3;
  }

  explicit WideSum(const skc_sum& sum) { add_wide_part(sum); }

  void add_infinities(unsigned which) { infinities_ |= which; }

  void add_wide_part(const skc_sum& sum) {
    add_infinities(infinities_of(sum));
    if (sum.skc_wide.len > 1)
      add_limbs(*sum.skc_wide.data >> 2, sum.skc_wide.data + 1, sum.skc_wide.len - 1);
  }

  void add(const Term& term) {
    if (term.digits == 0)
      return;
    const int shift = term.position % 64;
    const Uint128 low = static_cast<Uint128>(term.digits) << shift;
    const std::uint64_t limbs[] = {static_cast<std::uint64_t>(low), static_cast<std::uint64_t>(low >> 64),
                                   static_cast<std::uint64_t>(term.digits >> 64 >> (64 - shift))};
    add_limbs(static_cast<std::size_t>(term.position / 64), limbs, std::size(limbs));
  }

  void store_in(skc_sum& sum) const {
    std::size_t end = limbs_.size();
    while (end > 1 && limbs_[end - 1] == sign_of(limbs_[end - 2]))
      --end;
    // Only merging a sum with itself, over and over, gets this far.
    if (end == limbs_.size())
      skc_fail("an skc_sum has grown past 2^1100, which is more than it can hold exactly");
    std::size_t first = 0;
    while (first < end && limbs_[first] == 0)
      ++first;
    std::array<std::uint64_t, limb_count + 1> packed{first << 2 | infinities_};
    std::copy(limbs_.data() + first, limbs_.data() + end, packed.data() + 1);
    sum.skc_wide = {};
    if (first != end || infinities_ != 0)
      skc_array_copy(&sum.skc_wide, packed.data(), 1 + end - first, sizeof packed[0], nullptr);
  }

  double value() const {
    using Limits = std::numeric_limits<double>;
    if (infinities_ != 0)
      return infinities_ == positive_infinity   ? Limits::infinity()
             : infinities_ == negative_infinity ? -Limits::infinity()
                                                : Limits::quiet_NaN();
    const bool is_negative = sign_of(limbs_.back()) != 0;
    auto magnitude = limbs_;
    for (bool carry = true; std::uint64_t& limb : magnitude)
      if (is_negative)
        carry = __builtin_add_overflow(~limb, std::uint64_t{carry}, &limb);
    std::size_t top = limb_count - 1;
    while (top > 1 && magnitude[top] == 0)
      --top;
    const bool is_inexact = std::any_of(magnitude.data(), magnitude.data() + top - 1,
                                        [](std::uint64_t limb) { return limb != 0; });
    return nearest_double(is_negative, Uint128{magnitude[top]} << 64 | magnitude[top - 1],
                          64 * static_cast<int>(top - 1), is_inexact);
  }

private:
  /// Room for 2^64 of the largest double, and a limb to notice more.
  static constexpr std::size_t limb_count = 35;

  static std::uint64_t sign_of(std::uint64_t limb) { return -(limb >> 63); }

  void add_limbs(std::size_t first, const std::uint64_t* limbs, std::size_t count) {
    Uint128 carry = 0;
    for (std::size_t i = first; i < limb_count; ++i, carry >>= 64) {
      carry += Uint128{limbs_[i]} + (i - first < count ? limbs[i - first] : sign_of(limbs[count - 1]));
      limbs_[i] = static_cast<std::uint64_t>(carry);
    }
  }

  std::array<std::uint64_t, limb_count> limbs_{};
  unsigned infinities_ = 0;
};

int window_position(const skc_sum& sum) {
  return 8 * static_cast<int>(sum.skc_low & 0xff) - 64;
}

Term window_of(const skc_sum& sum) {
  return {Int128{sum.skc_high} << 64 | (sum.skc_low & ~std::uint64_t{0xff}), window_position(sum)};
}

/// Makes `term` the window's content, as near to the position `wanted` as it allows. False if no position
/// does.
bool set_window(skc_sum& sum, const Term& term, int wanted) {
  const int lowest = term.digits == 0 ? 0 : (std::max(term.end() - 127, 0) + 7) & ~7;
  const int highest =
      term.digits == 0 ? highest_window : std::min((term.position - scale_bits) & ~7, highest_window);
  if (lowest > highest)
    return false;
  const int position = std::clamp(wanted & ~7, lowest, highest);
  const Int128 digits = term.digits == 0 ? 0 : term.digits << (term.position - position);
  sum.skc_low = static_cast<std::uint64_t>(digits) | static_cast<std::uint64_t>((position + 64) / 8);
  sum.skc_high = static_cast<std::int64_t>(digits >> 64);
  return true;
}

/// The window follows the latest term, so that an early outlier does not slow all that come after it.
void add_term(skc_sum& sum, const Term& term, int wanted_position) {
  if (term.digits == 0)
    return;
  const Term held = window_of(sum);
  if (held.digits == 0 && set_window(sum, term, wanted_position))
    return;
  if (const int last_bit = std::min(held.position, term.position);
      held.digits != 0 && std::max(held.end(), term.end()) - last_bit < 127) {
    const Int128 total =
        (held.digits << (held.position - last_bit)) + (term.digits << (term.position - last_bit));
    if (set_window(sum, {total, last_bit}, wanted_position))
      return;
  }
  WideSum wide(sum);
  wide.add(set_window(sum, term, wanted_position) ? held : term);
  wide.store_in(sum);
}

} // namespace
} // namespace skc::rt

using namespace skc::rt;

void skc_sum_add_slowly(skc_sum* sum, double term) {
  const auto bits = std::bit_cast<std::uint64_t>(term);
  const bool is_negative = bits >> 63 != 0;
  const auto exponent = static_cast<int>(bits >> fraction_bits & 0x7ff);
  const std::uint64_t fraction = bits & ((std::uint64_t{1} << fraction_bits) - 1);
  if (exponent == 0x7ff) {
    const unsigned infinities = (fraction != 0 || !is_negative ? WideSum::positive_infinity : 0) |
                                (fraction != 0 || is_negative ? WideSum::negative_infinity : 0);
    if ((infinities & ~WideSum::infinities_of(*sum)) == 0)
      return;
    WideSum wide(*sum);
    wide.add_infinities(infinities);
    return wide.store_in(*sum);
  }
  const Int128 digits = exponent == 0 ? fraction : fraction | std::uint64_t{1} << fraction_bits;
  // The term lands in the middle of the shifts that skc_sum_add takes itself.
  add_term(*sum, {is_negative ? -digits : digits, std::max(exponent, 1)}, exponent - 32);
}

void skc_sum_merge(skc_sum* sum, const skc_sum* other) {
  const skc_sum added = *other;
  if (added.skc_wide.len != 0) {
    WideSum wide(*sum);
    wide.add_wide_part(added);
    wide.store_in(*sum);
  }
  add_term(*sum, window_of(added), window_position(added));
}

double skc_sum_value(const skc_sum* sum) {
  const Term held = window_of(*sum);
  if (sum->skc_wide.len == 0)
    return nearest_double(held.digits < 0, magnitude_of(held.digits), held.position, false);
  WideSum wide(*sum);
  wide.add(held);
  return wide.value();
}
