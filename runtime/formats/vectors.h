// One piece of code for text, compiled for each kind of vector and chosen when the program runs.
#pragma once

#include "formats/byte_masks.h"

#include <atomic>
#include <bit>

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace skc::rt {

enum class VectorLevel { baseline, avx2, avx512 };

/// The best that this CPU has. Tests lower it.
std::atomic<VectorLevel>& vector_level();

/// Writes `count` offsets whether or not the mask has that many bits, since a branch would cost more.
template <int count>
[[gnu::always_inline]] inline void list_some_bits(std::uint64_t& mask, std::size_t base, std::int32_t* to) {
#pragma GCC unroll 16
  for (int i = 0; i < count; ++i, mask &= mask - 1)
    to[i] = static_cast<std::int32_t>(base) + __builtin_ctzll(mask | std::uint64_t{1} << 63);
}

/// What each level offers. Only masks and pointers pass between it and the code that is shared.
struct BaselineVectors {
  static constexpr std::size_t bytes = 16;
  using Masks = ByteMasks;

  static std::size_t count(std::uint64_t mask) { return count_bits(mask); }
  static std::uint64_t parity(std::uint64_t mask) { return running_parity(mask); }
  /// Writes `base` plus the number of each set bit, and may write up to `list_slack` entries in all.
  [[gnu::always_inline]] static void list(std::uint64_t mask, std::size_t base, std::int32_t* to) {
    list_some_bits<10>(mask, base, to);
    for (to += 10; mask != 0; to += 6)
      list_some_bits<6>(mask, base, to);
  }
};

inline constexpr std::size_t list_slack = ByteMasks::width;

#ifdef __x86_64__
#define SKC_FOR_AVX2 gnu::target("avx2,bmi,bmi2,popcnt,pclmul")
#define SKC_FOR_AVX512                                                                                       \
  gnu::target("avx2,bmi,bmi2,popcnt,pclmul,avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi2")

struct Avx2Vectors : BaselineVectors {
  static constexpr std::size_t bytes = 32;

  class Masks {
  public:
    [[SKC_FOR_AVX2]] explicit Masks(const char* text) : low_(load(text)), high_(load(text + bytes)) {}

    template <typename... Chars>
    [[SKC_FOR_AVX2]] std::uint64_t any_of(Chars... wanted) const {
      return joined((_mm256_cmpeq_epi8(low_, _mm256_set1_epi8(wanted)) | ...),
                    (_mm256_cmpeq_epi8(high_, _mm256_set1_epi8(wanted)) | ...));
    }
    [[SKC_FOR_AVX2]] std::uint64_t same_as(const char* text) const {
      return joined(_mm256_cmpeq_epi8(low_, load(text)), _mm256_cmpeq_epi8(high_, load(text + bytes)));
    }
    [[SKC_FOR_AVX2]] std::uint64_t beyond_ascii() const { return joined(low_, high_); }

  private:
    [[SKC_FOR_AVX2]] static __m256i load(const char* text) {
      return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(text));
    }
    [[SKC_FOR_AVX2]] static std::uint64_t joined(__m256i low, __m256i high) {
      return static_cast<std::uint32_t>(_mm256_movemask_epi8(low)) |
             static_cast<std::uint64_t>(_mm256_movemask_epi8(high)) << 32;
    }

    __m256i low_;
    __m256i high_;
  };

  [[SKC_FOR_AVX2]] static std::size_t count(std::uint64_t mask) { return __builtin_popcountll(mask); }
  [[SKC_FOR_AVX2]] static std::uint64_t parity(std::uint64_t mask) {
    return _mm_cvtsi128_si64(
        _mm_clmulepi64_si128(_mm_cvtsi64_si128(static_cast<long long>(mask)), _mm_set1_epi8(-1), 0));
  }
};

struct Avx512Vectors : Avx2Vectors {
  static constexpr std::size_t bytes = 64;

  class Masks {
  public:
    [[SKC_FOR_AVX512]] explicit Masks(const char* text) : all_(_mm512_loadu_si512(text)) {}

    template <typename... Chars>
    [[SKC_FOR_AVX512]] std::uint64_t any_of(Chars... wanted) const {
      return (_mm512_cmpeq_epi8_mask(all_, _mm512_set1_epi8(wanted)) | ...);
    }
    [[SKC_FOR_AVX512]] std::uint64_t same_as(const char* text) const {
      return _mm512_cmpeq_epi8_mask(all_, _mm512_loadu_si512(text));
    }
    [[SKC_FOR_AVX512]] std::uint64_t beyond_ascii() const { return _mm512_movepi8_mask(all_); }

  private:
    __m512i all_;
  };

  [[SKC_FOR_AVX512]] static void list(std::uint64_t mask, std::size_t base, std::int32_t* to) {
    const __m512i numbers =
        _mm512_set_epi64(0x3f3e3d3c3b3a3938, 0x3736353433323130, 0x2f2e2d2c2b2a2928, 0x2726252423222120,
                         0x1f1e1d1c1b1a1918, 0x1716151413121110, 0x0f0e0d0c0b0a0908, 0x0706050403020100);
    const __m512i start = _mm512_set1_epi32(static_cast<int>(base));
    // The forms with a mask keep gcc 12 from warning of its own undefined values.
    __m512i bits = _mm512_mask_compress_epi8(numbers, mask, numbers);
    for (const std::int32_t* const end = to + count(mask);; to += 16) {
      const __m128i first = _mm512_maskz_extracti32x4_epi32(0xf, bits, 0);
      _mm512_storeu_si512(to, _mm512_add_epi32(_mm512_maskz_cvtepu8_epi32(0xffff, first), start));
      if (end - to <= 16)
        return;
      bits = _mm512_maskz_alignr_epi32(0xffff, bits, bits, 4);
    }
  }
};

template <typename Work>
[[SKC_FOR_AVX2, gnu::flatten, gnu::noinline]] auto with_avx2(const Work& work) {
  return work(Avx2Vectors());
}

template <typename Work>
[[SKC_FOR_AVX512, gnu::flatten, gnu::noinline]] auto with_avx512(const Work& work) {
  return work(Avx512Vectors());
}
#endif

/// Gives `work(vectors)` for the best level. All that takes the level as a parameter must be `always_inline`,
/// so that it is compiled for that level.
template <typename Work>
auto with_best_vectors(const Work& work) {
#ifdef __x86_64__
  const VectorLevel level = vector_level().load(std::memory_order_relaxed);
  if (level == VectorLevel::avx512)
    return with_avx512(work);
  if (level == VectorLevel::avx2)
    return with_avx2(work);
#endif
  return work(BaselineVectors());
}

} // namespace skc::rt
