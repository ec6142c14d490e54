/* Part of lanes.h: a truth for each lane, skc_vtruth, which takes &, | and ~. `bytes` is as in
 * SKC_LANE_TYPES.
 */
#ifndef SKC_LANE_TRUTHS_H
#define SKC_LANE_TRUTHS_H

#include "lane_types.h"

#if SKC_VECTOR_BYTES == 64 && !defined(__clang__)

/* A bit for each lane, as the CPU has them. Clang finds that form by itself, but gcc would take three
 * instructions for each blend. */
#define SKC_TRUTH_TYPE(bytes) typedef SKC_TRUTH_BITS_##bytes skc_vtruth;
#define SKC_TRUTH_BITS_4 __UINT16_TYPE__
#define SKC_TRUTH_BITS_8 __UINT8_TYPE__
#define SKC_SPLAT_TRUTH(x) ((skc_vtruth)(0 - (x)))
#define SKC_ANY(mask) ((skc_vtruth)(mask) != 0)
#define SKC_BITS_OF_TRUTH(mask) ((skc_vtruth)(mask))

#define SKC_RELATION_equal 0
#define SKC_RELATION_less 1
#define SKC_RELATION_less_equal 2
#define SKC_RELATION_not_equal 4
#define SKC_COMPARE(type, bytes, relation, x, y) SKC_COMPARE_##type##_##bytes(x, y, SKC_RELATION_##relation)
#define SKC_COMPARE_i32_4(x, y, how) __builtin_ia32_cmpd512_mask(x, y, how, -1)
#define SKC_COMPARE_i32_8(x, y, how) __builtin_ia32_cmpd256_mask(x, y, how, -1)
#define SKC_COMPARE_u32_4(x, y, how) __builtin_ia32_ucmpd512_mask((skc_vi32)(x), (skc_vi32)(y), how, -1)
#define SKC_COMPARE_u32_8(x, y, how) __builtin_ia32_ucmpd256_mask((skc_vi32)(x), (skc_vi32)(y), how, -1)
#define SKC_COMPARE_f32_4(x, y, how) __builtin_ia32_cmpps512_mask(x, y, how, -1, 4)
#define SKC_COMPARE_f32_8(x, y, how) __builtin_ia32_cmpps256_mask(x, y, how, -1)
#define SKC_COMPARE_i64_8(x, y, how) __builtin_ia32_cmpq512_mask(SKC_LONGS(x), SKC_LONGS(y), how, -1)
#define SKC_COMPARE_u64_8(x, y, how) __builtin_ia32_ucmpq512_mask(SKC_LONGS(x), SKC_LONGS(y), how, -1)
#define SKC_COMPARE_f64_8(x, y, how)                                                                         \
  __builtin_ia32_cmppd512_mask((skc_register_f64)(x), (skc_register_f64)(y), how, -1, 4)
#define SKC_COMPARE_i64_4(x, y, how) SKC_COMPARE_HALVES(SKC_COMPARE_i64_8, x, y, how)
#define SKC_COMPARE_u64_4(x, y, how) SKC_COMPARE_HALVES(SKC_COMPARE_u64_8, x, y, how)
#define SKC_COMPARE_f64_4(x, y, how) SKC_COMPARE_HALVES(SKC_COMPARE_f64_8, x, y, how)

#define SKC_BLEND(type, bytes, mask, set, clear) (skc_v##type) SKC_BLEND_##type##_##bytes(set, clear, mask)
#define SKC_BLEND_i32_4(set, clear, mask)                                                                    \
  __builtin_ia32_movdqa32_512_mask((skc_vi32)(set), (skc_vi32)(clear), mask)
#define SKC_BLEND_i32_8(set, clear, mask)                                                                    \
  __builtin_ia32_movdqa32_256_mask((skc_vi32)(set), (skc_vi32)(clear), mask)
#define SKC_BLEND_f32_4 __builtin_ia32_movaps512_mask
#define SKC_BLEND_f32_8 __builtin_ia32_movaps256_mask
#define SKC_BLEND_i64_8(set, clear, mask)                                                                    \
  __builtin_ia32_movdqa64_512_mask(SKC_LONGS(set), SKC_LONGS(clear), mask)
#define SKC_BLEND_f64_8 __builtin_ia32_movapd512_mask
#define SKC_BLEND_u32_4 SKC_BLEND_i32_4
#define SKC_BLEND_u32_8 SKC_BLEND_i32_8
#define SKC_BLEND_u64_8 SKC_BLEND_i64_8
#define SKC_BLEND_u64_4 SKC_BLEND_i64_4
#define SKC_BLEND_f64_4 SKC_BLEND_i64_4

/* Sixteen lanes of 64 bits take two registers. */
#define SKC_HALVES(x)                                                                                        \
  union {                                                                                                    \
    __typeof__(x) skc_whole;                                                                                 \
    skc_register_longs skc_half[2];                                                                          \
  }
#define SKC_COMPARE_HALVES(COMPARE, x, y, how)                                                               \
  __extension__({                                                                                            \
    const SKC_HALVES(x) skc_left = {x}, skc_right = {y};                                                     \
    __builtin_ia32_kunpckhi(COMPARE(skc_left.skc_half[1], skc_right.skc_half[1], how),                       \
                            COMPARE(skc_left.skc_half[0], skc_right.skc_half[0], how));                      \
  })
#define SKC_BLEND_i64_4(set, clear, mask)                                                                    \
  __extension__({                                                                                            \
    SKC_HALVES(set) skc_set = {set}, skc_clear = {clear};                                                    \
    skc_set.skc_half[0] =                                                                                    \
        SKC_BLEND_i64_8(skc_set.skc_half[0], skc_clear.skc_half[0], (__UINT8_TYPE__)(mask));                 \
    skc_set.skc_half[1] =                                                                                    \
        SKC_BLEND_i64_8(skc_set.skc_half[1], skc_clear.skc_half[1], (skc_vtruth)(mask) >> 8);                \
    skc_set.skc_whole;                                                                                       \
  })

#else

/* A lane is all ones or all zeros. */
#define SKC_TRUTH_TYPE(bytes) SKC_VECTOR_OF(SKC_TRUTH_LANE_##bytes, skc_vtruth)
#define SKC_TRUTH_LANE_4 skc_i32
#define SKC_TRUTH_LANE_8 skc_i64
#define SKC_SPLAT_TRUTH(x) ((skc_vtruth){0} - (x))
#define SKC_ANY(mask) skc_any_lane((skc_register_i32)(mask))
/* Only with AVX-512. */
#define SKC_BITS_OF_TRUTH(mask)                                                                              \
  (skc_width == 16 ? __builtin_ia32_cvtd2mask512((skc_register_i32)(mask))                                   \
                   : __builtin_ia32_cvtq2mask512(SKC_LONGS(mask)))

#define SKC_RELATION_equal ==
#define SKC_RELATION_less <
#define SKC_RELATION_less_equal <=
#define SKC_RELATION_not_equal !=
#define SKC_COMPARE(type, bytes, relation, x, y)                                                             \
  __builtin_convertvector((x)SKC_RELATION_##relation(y), skc_vtruth)

#define SKC_BLEND(type, bytes, mask, set, clear)                                                             \
  (skc_v##type) SKC_BLEND_BITS(__typeof__((skc_v##type){0} == 0), mask, set, clear)
#define SKC_BLEND_BITS(bits, mask, set, clear)                                                               \
  ((__builtin_convertvector(mask, bits) & (bits)(set)) |                                                     \
   (~__builtin_convertvector(mask, bits) & (bits)(clear)))

#endif

SKC_LANE_HELPER int skc_any_lane(skc_register_i32 skc_mask) {
#if SKC_VECTOR_BYTES == 64
  return __builtin_ia32_cvtd2mask512(skc_mask) != 0;
#elif SKC_VECTOR_BYTES == 32
  return __builtin_ia32_movmskps256((skc_register_f32)skc_mask) != 0;
#elif defined(__SSE2__)
  return __builtin_ia32_movmskps((skc_register_f32)skc_mask) != 0;
#else
  return (((skc_register_u64)skc_mask)[0] | ((skc_register_u64)skc_mask)[1]) != 0;
#endif
}

#endif
