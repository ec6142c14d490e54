#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace skc::rt {

/// 64 bytes of text, searched all at once. Bit i of a mask stands for byte i.
class ByteMasks {
public:
  static constexpr std::size_t width = 64;

#ifdef __SSE2__
  explicit ByteMasks(const char* text)
      : parts_{load(text), load(text + 16), load(text + 32), load(text + 48)} {}

  template <typename... Chars>
  std::uint64_t any_of(Chars... wanted) const {
    const auto in_part = [&](int part) {
      const __m128i found = (_mm_cmpeq_epi8(parts_[part], _mm_set1_epi8(wanted)) | ...);
      return static_cast<std::uint64_t>(_mm_movemask_epi8(found)) << 16 * part;
    };
    return in_part(0) | in_part(1) | in_part(2) | in_part(3);
  }

  std::uint64_t same_as(const char* text) const {
    const auto in_part = [&](std::size_t part) {
      return static_cast<std::uint64_t>(
                 _mm_movemask_epi8(_mm_cmpeq_epi8(parts_[part], load(text + 16 * part))))
             << 16 * part;
    };
    return in_part(0) | in_part(1) | in_part(2) | in_part(3);
  }

  std::uint64_t beyond_ascii() const {
    const auto in_part = [&](int part) {
      return static_cast<std::uint64_t>(_mm_movemask_epi8(parts_[part])) << 16 * part;
    };
    return in_part(0) | in_part(1) | in_part(2) | in_part(3);
  }

private:
  static __m128i load(const char* text) { return _mm_loadu_si128(reinterpret_cast<const __m128i*>(text)); }

  __m128i parts_[4];
#else
  explicit ByteMasks(const char* text) : text_(text) {}

  template <typename... Chars>
  std::uint64_t any_of(Chars... wanted) const {
    std::uint64_t mask = 0;
    for (std::size_t i = 0; i < width; ++i)
      mask |= static_cast<std::uint64_t>(((text_[i] == wanted) || ...)) << i;
    return mask;
  }

  std::uint64_t same_as(const char* text) const {
    std::uint64_t mask = 0;
    for (std::size_t i = 0; i < width; ++i)
      mask |= static_cast<std::uint64_t>(text_[i] == text[i]) << i;
    return mask;
  }

  std::uint64_t beyond_ascii() const {
    std::uint64_t mask = 0;
    for (std::size_t i = 0; i < width; ++i)
      mask |= static_cast<std::uint64_t>(text_[i] >> 7 & 1) << i;
    return mask;
  }

private:
  const char* text_;
#endif
};

/// How many bytes come before the first of `stops`. It reads up to 15 past that one.
template <typename... Chars>
std::size_t span_without(const char* text, Chars... stops) {
  std::size_t size = 0;
#ifdef __SSE2__
  for (;; size += 16) {
    const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(text + size));
    if (const int found = _mm_movemask_epi8((_mm_cmpeq_epi8(bytes, _mm_set1_epi8(stops)) | ...)))
      return size + static_cast<std::size_t>(__builtin_ctz(found));
  }
#else
  while (((text[size] != stops) && ...))
    ++size;
  return size;
#endif
}

/// The mask of the first `count` bytes.
constexpr std::uint64_t first_bits(std::size_t count) {
  return count >= ByteMasks::width ? ~std::uint64_t{0} : (std::uint64_t{1} << count) - 1;
}

/// Whether the text is ASCII, and has none of `others`. It reads up to 63 bytes past the text.
template <typename... Chars>
bool is_ascii_without(std::string_view text, Chars... others) {
  for (std::size_t at = 0; at < text.size(); at += ByteMasks::width) {
    const ByteMasks bytes(text.data() + at);
    if (((bytes.beyond_ascii() | ... | bytes.any_of(others)) & first_bits(text.size() - at)) != 0)
      return false;
  }
  return true;
}

/// Bit i is set if an odd number of the bits up to i are.
constexpr std::uint64_t running_parity(std::uint64_t mask) {
  mask ^= mask << 1;
  mask ^= mask << 2;
  mask ^= mask << 4;
  mask ^= mask << 8;
  mask ^= mask << 16;
  return mask ^ mask << 32;
}

/// std::popcount is a library call on baseline x86-64.
constexpr std::uint64_t count_bits(std::uint64_t mask) {
  mask -= mask >> 1 & 0x5555555555555555;
  mask = (mask & 0x3333333333333333) + (mask >> 2 & 0x3333333333333333);
  return ((mask + (mask >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
}

} // namespace skc::rt
