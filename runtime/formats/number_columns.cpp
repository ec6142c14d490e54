// Each lane holds eight characters, the last in its highest byte. There are no comparisons, since gcc fixes
// their form before it knows the level: a condition is a lane's top bit, or any bit of a fault.
#include "formats/number_columns.h"

#include "formats/vectors.h"

namespace skc::rt {
namespace {

constexpr std::uint64_t in_each_byte = 0x0101010101010101;
/// The bits of 2^52. With a smaller whole number in its low bits, it is their sum.
constexpr std::uint64_t two_to_52 = 0x4330000000000000;

template <std::size_t bytes>
struct LanesOf {
  using Words [[gnu::vector_size(bytes)]] = std::uint64_t;
  using Halves [[gnu::vector_size(bytes)]] = std::uint32_t;
  using Quarters [[gnu::vector_size(bytes)]] = std::uint16_t;
  using Reals [[gnu::vector_size(bytes)]] = double;
};

template <std::size_t bytes, bool is_real, bool has_long_ones>
class LaneReader {
  using Words = typename LanesOf<bytes>::Words;
  using Halves = typename LanesOf<bytes>::Halves;
  using Quarters = typename LanesOf<bytes>::Quarters;
  using Reals = typename LanesOf<bytes>::Reals;

public:
  static constexpr std::size_t lanes = bytes / 8;

  /// False if there are faults.
  [[gnu::always_inline]] static bool read(NumberCells& cells, std::size_t count, const Scalar& scalar,
                                          char mark) {
    const std::uint64_t marks = in_each_byte * static_cast<unsigned char>(mark ^ '0');
    // A longer quotient would be rounded twice on its way to a float.
    const std::uint64_t longest = has_long_ones && scalar.kind != Scalar::Kind::real32 ? 16 : 8;
    const std::uint64_t largest = std::min<std::uint64_t>(scalar.largest, INT64_MAX);
    const std::uint64_t refuses_minus = !is_real && !scalar.is_signed;
    Words all_faults{};
    for (std::size_t at = 0; at < count; at += lanes) {
      Words size;
      Words head;
      std::memcpy(&size, cells.sizes + at, bytes);
      std::memcpy(&head, cells.heads + at, bytes);
      const Words minus = (((head & 0xff) ^ '-') - 1) >> 63;
      head = (head ^ in_each_byte * '0') & ~(-minus & 0xff);
      const Words first_digit = head >> (minus << 3) & 0xff;
      Words fault =
          ((size - minus - 1) | (longest - size) | (9 - first_digit)) >> 63 | (minus & refuses_minus);

      Words low = head << (-size << 3 & 63);
      Words high{};
      if constexpr (has_long_ones) {
        const Words is_long = -((8 - size) >> 63);
        Words tail;
        std::memcpy(&tail, cells.tails + at, bytes);
        high = low & is_long;
        low = (low & ~is_long) | ((tail ^ in_each_byte * '0') & is_long);
      }
      Words value;
      if constexpr (is_real)
        read_real(low, high, marks, value, fault);
      else
        read_integer(low, high, largest, value, fault);
      value = is_real ? value | minus << 63 : (value ^ -minus) + minus;
      std::memcpy(cells.values + at, &value, bytes);
      std::memcpy(cells.faults + at, &fault, bytes);
      all_faults |= fault;
    }
    std::uint64_t any = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane)
      any |= all_faults[lane];
    return any == 0;
  }

private:
  /// Sets the lowest bit of each byte that is no digit.
  [[gnu::always_inline]] static void find_others(const Words& word, Words& others) {
    others = ((word + in_each_byte * (0x80 - 10)) | word) >> 7 & in_each_byte;
  }

  [[gnu::always_inline]] static void digits_to_number(Words& word) {
    const Quarters twos = reinterpret_cast<Quarters>(word) * (10 << 8 | 1) >> 8;
    const Halves fours = reinterpret_cast<Halves>(twos) * (100 << 16 | 1) >> 16;
    word = (reinterpret_cast<Words>(fours * 10000) & 0xffffffff) + (reinterpret_cast<Words>(fours) >> 32);
  }

  [[gnu::always_inline]] static void to_real(const Words& whole, Reals& real) {
    real = reinterpret_cast<Reals>(whole | two_to_52) - 0x1p52;
  }

  [[gnu::always_inline]] static void read_integer(Words& low, Words& high, std::uint64_t largest,
                                                  Words& value, Words& fault) {
    Words others;
    find_others(low, others);
    digits_to_number(low);
    fault |= others;
    value = low;
    if constexpr (has_long_ones) {
      find_others(high, others);
      digits_to_number(high);
      fault |= others;
      value += high * 100'000'000;
    }
    fault |= (largest - value) >> 63;
  }

  /// Closes the gap of a mark. `scale` is ten to the number of digits after it, or zero if there is none.
  [[gnu::always_inline]] static void read_word(Words& word, std::uint64_t marks, Words& scale, Words& fault) {
    find_others(word, scale);
    const Words mark = (scale << 8) - scale;
    const Words before = (scale - 1) & -(-scale >> 63);
    fault |= (scale & (scale - 1)) | ((word ^ marks) & mark);
    word = (word & before) << 8 | (word & ~(before | mark));
    digits_to_number(word);
    digits_to_number(scale);
  }

  /// With a mark there are at most 15 digits, so both operands are exact and the quotient is correctly
  /// rounded.
  [[gnu::always_inline]] static void read_real(Words& low, Words& high, std::uint64_t marks, Words& value,
                                               Words& fault) {
    fault |= (9 - (low >> 56)) >> 63;
    Words scale;
    read_word(low, marks, scale, fault);
    Words lacks_mark = (scale - 1) >> 63;
    Reals digits;
    Reals divisor{};
    to_real(low, digits);
    if constexpr (has_long_ones) {
      Words high_scale;
      Reals high_digits;
      Reals shift;
      read_word(high, marks, high_scale, fault);
      to_real(high, high_digits);
      to_real(10'000'000 + (-lacks_mark & 90'000'000), shift);
      to_real(high_scale, divisor);
      digits += high_digits * shift;
      divisor *= 1e8;
      fault |= high_scale & (lacks_mark - 1);
      lacks_mark &= (high_scale - 1) >> 63;
    }
    Reals low_divisor;
    to_real(scale | lacks_mark, low_divisor);
    value = reinterpret_cast<Words>(digits / (divisor + low_divisor));
  }
};

template <typename Value, typename Convert>
void store_values(const std::uint64_t* values, std::size_t count, char* place, std::size_t stride,
                  Convert convert) {
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i, place += stride)
    store(place, static_cast<Value>(convert(values[i])));
}

} // namespace

bool NumberCells::read(std::size_t count, bool has_long_ones, const Scalar& scalar, char mark, char* place,
                       std::size_t stride) {
  for (std::size_t i = count; i % most_lanes != 0; ++i) {
    sizes[i] = 1;
    heads[i] = tails[i] = '0';
  }
  const bool are_plain = with_best_vectors([&]<typename Vectors>(Vectors) __attribute__((always_inline)) {
    constexpr std::size_t bytes = Vectors::bytes;
    if (scalar.is_real())
      return has_long_ones ? LaneReader<bytes, true, true>::read(*this, count, scalar, mark)
                           : LaneReader<bytes, true, false>::read(*this, count, scalar, mark);
    return has_long_ones ? LaneReader<bytes, false, true>::read(*this, count, scalar, mark)
                         : LaneReader<bytes, false, false>::read(*this, count, scalar, mark);
  });
  const auto as_it_is = [](std::uint64_t value) { return value; };
  if (scalar.kind == Scalar::Kind::real32)
    store_values<float>(values, count, place, stride,
                        [](std::uint64_t bits) { return std::bit_cast<double>(bits); });
  else if (scalar.size == 8)
    store_values<std::uint64_t>(values, count, place, stride, as_it_is);
  else if (scalar.size == 4)
    store_values<std::uint32_t>(values, count, place, stride, as_it_is);
  else if (scalar.size == 2)
    store_values<std::uint16_t>(values, count, place, stride, as_it_is);
  else
    store_values<std::uint8_t>(values, count, place, stride, as_it_is);
  return are_plain;
}

} // namespace skc::rt
