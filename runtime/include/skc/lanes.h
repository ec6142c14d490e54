/* The vocabulary of stages that run in vector lanes, in GNU C's vector types. Every operation gives the bytes
 * that the scalar one does, on any CPU; the instruction set decides only how fast. The macros are expanded
 * after the user's own, so they pass on no name that is not skc's. */
#ifndef SKC_LANES_H
#define SKC_LANES_H

#include "kernel.h"
#include "lane_kernel.h"

#if defined(__AVX512DQ__) && defined(__AVX512VL__)
#define SKC_VECTOR_BYTES 64
#elif defined(__AVX2__)
#define SKC_VECTOR_BYTES 32
#else
#define SKC_VECTOR_BYTES 16
#endif

/* Rounds of loops after which a group goes to the scalar code: one of its items may never end, while an
 * earlier one is still to fail. */
#define SKC_PATIENCE (1L << 24)
/* Rounds before which no item counts as slow. */
#define SKC_FIRST_REVIEW 32

/* <skc/exact.h> may have set these. */
#ifndef SKC_LANE_OPTIMIZE
#define SKC_LANE_OPTIMIZE __unused__
#endif
#ifdef __clang__
#define SKC_LANE_TARGET __min_vector_width__(8 * SKC_VECTOR_BYTES)
#elif !defined(SKC_LANE_TARGET)
#define SKC_LANE_TARGET __unused__
#endif
#define SKC_LANE_FUNCTION static __attribute__((__noinline__, __unused__, SKC_LANE_OPTIMIZE, SKC_LANE_TARGET))
#define SKC_LANE_HELPER static __inline__ __attribute__((__always_inline__, __unused__))

typedef int skc_truth;
typedef __INT32_TYPE__ skc_i32;
typedef __UINT32_TYPE__ skc_u32;
typedef __INT64_TYPE__ skc_i64;
typedef __UINT64_TYPE__ skc_u64;
typedef float skc_f32;
typedef double skc_f64;

/* One register. */
typedef skc_i32 skc_register_i32 __attribute__((__vector_size__(SKC_VECTOR_BYTES)));
typedef skc_u64 skc_register_u64 __attribute__((__vector_size__(SKC_VECTOR_BYTES)));
typedef skc_f32 skc_register_f32 __attribute__((__vector_size__(SKC_VECTOR_BYTES)));
typedef skc_f64 skc_register_f64 __attribute__((__vector_size__(SKC_VECTOR_BYTES)));

/* A function's types, with as many lanes as a register has room for at `bytes` each. A lane of skc_vtruth is
 * all ones or all zeros. */
#define SKC_MASK_LANE_4 skc_i32
#define SKC_MASK_LANE_8 skc_i64
#define SKC_VECTOR_OF(lane, name)                                                                            \
  typedef lane name __attribute__((__vector_size__(skc_width * sizeof(lane)), __unused__));
#define SKC_LANE_TYPES(bytes, vectors)                                                                       \
  enum {                                                                                                     \
    skc_width = SKC_VECTOR_BYTES / (bytes),                                                                  \
    skc_vectors = (vectors),                                                                                 \
    skc_group = skc_width * skc_vectors                                                                      \
  };                                                                                                         \
  SKC_VECTOR_OF(SKC_MASK_LANE_##bytes, skc_vtruth)                                                           \
  SKC_VECTOR_OF(skc_i32, skc_vi32)                                                                           \
  SKC_VECTOR_OF(skc_u32, skc_vu32)                                                                           \
  SKC_VECTOR_OF(skc_i64, skc_vi64)                                                                           \
  SKC_VECTOR_OF(skc_u64, skc_vu64)                                                                           \
  SKC_VECTOR_OF(skc_f32, skc_vf32)                                                                           \
  SKC_VECTOR_OF(skc_f64, skc_vf64)

/* Whether this thread rounds to nearest, keeps subnormal numbers and traps nothing. Only then do two ways to
 * compute a number agree, and may an inactive lane compute at all. */
SKC_LANE_HELPER int skc_has_default_fp_mode(void) {
#ifdef __x86_64__
  return (__builtin_ia32_stmxcsr() & 0xffc0) == 0x1f80;
#else
  volatile double skc_tiny = 0x1p-1060;
  return skc_tiny > 0 && 1 + skc_tiny == 1 && 1 - skc_tiny == 1;
#endif
}

/* A number that all lanes share, which the compiler may not put in a vector with others: see <skc/exact.h>.
 */
#define SKC_ALONE(type, x)                                                                                   \
  __extension__({                                                                                            \
    skc_##type skc_alone = (x);                                                                              \
    SKC_HIDE_REAL(skc_alone);                                                                                \
    skc_alone;                                                                                               \
  })

/* Adding zero would lose the sign of -0.0. */
#define SKC_SPLAT(type, x) ((skc_##type)(x) - (skc_v##type){0})
#define SKC_SPLAT_TRUTH(x) ((skc_vtruth){0} - (x))
#define SKC_CONVERT(type, x) __builtin_convertvector(x, skc_v##type)
#define SKC_BIT_CAST(type, x)                                                                                \
  (((union {                                                                                                 \
     __typeof__(x) skc_from;                                                                                 \
     skc_##type skc_to;                                                                                      \
   }){x})                                                                                                    \
       .skc_to)
#define SKC_BLEND(type, bits, mask, set, clear)                                                              \
  (skc_v##type)((__builtin_convertvector(mask, skc_v##bits) & (skc_v##bits)(set)) |                          \
                (~__builtin_convertvector(mask, skc_v##bits) & (skc_v##bits)(clear)))

#define SKC_LOAD(type, address)                                                                              \
  __extension__({                                                                                            \
    skc_v##type skc_loaded;                                                                                  \
    __builtin_memcpy(&skc_loaded, address, sizeof skc_loaded);                                               \
    skc_loaded;                                                                                              \
  })
/* The vector that starts at `place`, which names a lane. */
#define SKC_LOAD_FROM(type, lane, place)                                                                     \
  __extension__({                                                                                            \
    const skc_i32 skc_lane = (lane);                                                                         \
    SKC_LOAD(type, &place);                                                                                  \
  })
/* Behind window[n] a function's input is the first lane's group, and then an skc_lane_groups. */
#define SKC_GROUP_STEP(in) ((const skc_lane_groups*)((in) + 1))->skc_step
#define SKC_LAST_IN_GROUP(in) ((const skc_lane_groups*)((in) + 1))->skc_last
#define SKC_STORE(address, x)                                                                                \
  __extension__({                                                                                            \
    __auto_type skc_stored = (x);                                                                            \
    __builtin_memcpy((void*)(address), &skc_stored, sizeof skc_stored);                                      \
  })

/* For what has no vector form: a loop over the group, and its present lane in an array of vectors. */
#define SKC_EACH_LANE for (skc_i32 skc_lane = 0; skc_lane < skc_group; skc_lane++)
#define SKC_LANE(vectors) ((__typeof__((vectors)[0][0])*)(vectors))[skc_lane]

/* Whether the active lanes are so few that they should leave, in which case it marks them. */
#define SKC_POSTPONE(active)                                                                                 \
  __extension__({                                                                                            \
    skc_i32 skc_busy = 0;                                                                                    \
    SKC_EACH_LANE skc_busy += SKC_LANE(active) & 1;                                                          \
    const skc_truth skc_are_few = skc_unfinished && 4 * skc_busy <= skc_group;                               \
    if (skc_are_few)                                                                                         \
      SKC_EACH_LANE skc_unfinished[skc_lane] |= SKC_LANE(active) & 1;                                        \
    skc_are_few;                                                                                             \
  })

#define SKC_ANY(mask) skc_any_lane((skc_register_i32)(mask))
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

/* Reads 32 or 64 bits for each lane in `mask`, at a number of `unit`s from `base` that has 32 or 64 bits. */
typedef long long skc_register_offsets __attribute__((__vector_size__(SKC_VECTOR_BYTES)));
#if SKC_VECTOR_BYTES == 64
#define SKC_GATHER_32_BY_32(base, offsets, unit, mask)                                                       \
  __builtin_ia32_gathersiv16si((skc_vi32){0}, base, offsets, __builtin_ia32_cvtd2mask512(mask), unit)
#define SKC_GATHER_32_BY_64(base, offsets, unit, mask)                                                       \
  __builtin_ia32_gatherdiv16si((skc_vi32){0}, base, (skc_register_offsets)(offsets),                         \
                               __builtin_ia32_cvtq2mask512((skc_register_offsets)(mask)), unit)
#define SKC_GATHER_64_BY_64(base, offsets, unit, mask)                                                       \
  __builtin_ia32_gatherdiv8di((skc_register_offsets){0}, base, (skc_register_offsets)(offsets),              \
                              __builtin_ia32_cvtq2mask512((skc_register_offsets)(mask)), unit)
#elif SKC_VECTOR_BYTES == 32
#ifdef __clang__
#define SKC_GATHER_BUILTIN(gcc, clang) __builtin_ia32_##clang
#else
#define SKC_GATHER_BUILTIN(gcc, clang) __builtin_ia32_##gcc
#endif
#define SKC_GATHER_32_BY_32(base, offsets, unit, mask)                                                       \
  SKC_GATHER_BUILTIN(gathersiv8si, gatherd_d256)((skc_vi32){0}, (const void*)(base), offsets, mask, unit)
#define SKC_GATHER_32_BY_64(base, offsets, unit, mask)                                                       \
  SKC_GATHER_BUILTIN(gatherdiv4si256, gatherq_d256)(                                                         \
      (skc_vi32){0}, (const void*)(base), (skc_register_offsets)(offsets), SKC_CONVERT(i32, mask), unit)
#define SKC_GATHER_64_BY_64(base, offsets, unit, mask)                                                       \
  SKC_GATHER_BUILTIN(gatherdiv4di, gatherq_q256)((skc_register_offsets){0}, (const void*)(base),             \
                                                 (skc_register_offsets)(offsets),                            \
                                                 (skc_register_offsets)(mask), unit)
#else
#define SKC_GATHER_BY_LANE(type, base, offsets, unit, mask)                                                  \
  __extension__({                                                                                            \
    __auto_type skc_offsets = (offsets);                                                                     \
    const skc_vtruth skc_wanted = (mask);                                                                    \
    skc_v##type skc_gathered = {0};                                                                          \
    for (int skc_i = 0; skc_i < skc_width; skc_i++) {                                                        \
      skc_##type skc_one = 0;                                                                                \
      if (skc_wanted[skc_i])                                                                                 \
        __builtin_memcpy(&skc_one, (base) + (skc_i64)skc_offsets[skc_i] * (unit), sizeof skc_one);           \
      skc_gathered[skc_i] = skc_one;                                                                         \
    }                                                                                                        \
    skc_gathered;                                                                                            \
  })
#define SKC_GATHER_32_BY_32(...) SKC_GATHER_BY_LANE(i32, __VA_ARGS__)
#define SKC_GATHER_32_BY_64(...) SKC_GATHER_BY_LANE(i32, __VA_ARGS__)
#define SKC_GATHER_64_BY_64(...) SKC_GATHER_BY_LANE(i64, __VA_ARGS__)
#endif

/* Operations that C cannot spell on vectors. They are assembly because gcc and clang name their builtins
 * differently, and <immintrin.h> takes longer to compile than all the rest of a program. */
#if SKC_VECTOR_BYTES == 64
#define SKC_ROUND_INSTRUCTION "vrndscale"
#elif defined(__AVX__)
#define SKC_ROUND_INSTRUCTION "vround"
#elif defined(__SSE4_1__)
#define SKC_ROUND_INSTRUCTION "round"
#endif

#define SKC_BY_INSTRUCTION(name, type, instruction)                                                          \
  SKC_LANE_HELPER skc_register_##type skc_##name##_##type(skc_register_##type skc_x) {                       \
    __asm__(instruction " %0, %0" : "+v"(skc_x));                                                            \
    return skc_x;                                                                                            \
  }
#define SKC_BY_LANE(name, type, function)                                                                    \
  SKC_LANE_HELPER skc_register_##type skc_##name##_##type(skc_register_##type skc_x) {                       \
    for (unsigned skc_i = 0; skc_i < sizeof skc_x / sizeof skc_x[0]; skc_i++)                                \
      skc_x[skc_i] = function(skc_x[skc_i]);                                                                 \
    return skc_x;                                                                                            \
  }

#if defined(__AVX__)
SKC_BY_INSTRUCTION(sqrt, f32, "vsqrtps")
SKC_BY_INSTRUCTION(sqrt, f64, "vsqrtpd")
#elif defined(__SSE2__)
SKC_BY_INSTRUCTION(sqrt, f32, "sqrtps")
SKC_BY_INSTRUCTION(sqrt, f64, "sqrtpd")
#else
SKC_BY_LANE(sqrt, f32, __builtin_sqrtf)
SKC_BY_LANE(sqrt, f64, __builtin_sqrt)
#endif

#ifdef SKC_ROUND_INSTRUCTION
#define SKC_ROUNDING(name, mode)                                                                             \
  SKC_BY_INSTRUCTION(name, f32, SKC_ROUND_INSTRUCTION "ps $" #mode ",")                                      \
  SKC_BY_INSTRUCTION(name, f64, SKC_ROUND_INSTRUCTION "pd $" #mode ",")
#else
#define SKC_ROUNDING(name, mode)                                                                             \
  SKC_BY_LANE(name, f32, __builtin_##name##f)                                                                \
  SKC_BY_LANE(name, f64, __builtin_##name)
#endif
SKC_ROUNDING(floor, 9)
SKC_ROUNDING(ceil, 10)
SKC_ROUNDING(trunc, 11)
SKC_ROUNDING(rint, 12)

#if defined(__FMA__) && !defined(__clang__)
#define SKC_FUSING(type, instruction, function)                                                              \
  SKC_LANE_HELPER skc_register_##type skc_fuse_##type(skc_register_##type skc_a, skc_register_##type skc_b,  \
                                                      skc_register_##type skc_c) {                           \
    __asm__(instruction " %2, %1, %0" : "+v"(skc_a) : "v"(skc_b), "vm"(skc_c));                              \
    return skc_a;                                                                                            \
  }
#else
#define SKC_FUSING(type, instruction, function)                                                              \
  SKC_LANE_HELPER skc_register_##type skc_fuse_##type(skc_register_##type skc_a, skc_register_##type skc_b,  \
                                                      skc_register_##type skc_c) {                           \
    for (unsigned skc_i = 0; skc_i < sizeof skc_a / sizeof skc_a[0]; skc_i++)                                \
      skc_a[skc_i] = function(skc_a[skc_i], skc_b[skc_i], skc_c[skc_i]);                                     \
    return skc_a;                                                                                            \
  }
#endif
SKC_FUSING(f32, "vfmadd213ps", __builtin_fmaf)
SKC_FUSING(f64, "vfmadd213pd", __builtin_fma)

SKC_LANE_HELPER skc_register_u64 skc_multiply_halves(skc_register_u64 skc_a, skc_register_u64 skc_b) {
#if defined(__AVX__) && !defined(__clang__)
  __asm__("vpmuludq %2, %1, %0" : "=v"(skc_a) : "v"(skc_a), "v"(skc_b));
  return skc_a;
#else
  return (skc_a & 0xffffffff) * (skc_b & 0xffffffff);
#endif
}

/* Below 2^52 a quotient of doubles is never rounded up to the next whole number, and integers become doubles
 * by taking the place of the fraction of 2^52. */
#define SKC_LONG_DIVISION(type)                                                                              \
  SKC_LANE_HELPER skc_register_u64 skc_divide_##type(skc_register_u64 skc_a, skc_register_u64 skc_b) {       \
    const skc_u64 skc_bias = 0x4330000000000000;                                                             \
    if (SKC_ANY((skc_register_i32)((skc_a | skc_b) >> 52) != 0)) {                                           \
      for (unsigned skc_i = 0; skc_i < SKC_VECTOR_BYTES / 8; skc_i++)                                        \
        skc_a[skc_i] = (skc_##type)skc_a[skc_i] / (skc_##type)skc_b[skc_i];                                  \
      return skc_a;                                                                                          \
    }                                                                                                        \
    skc_register_f64 skc_exact =                                                                             \
        ((skc_register_f64)(skc_a | skc_bias) - 0x1p52) / ((skc_register_f64)(skc_b | skc_bias) - 0x1p52);   \
    skc_register_f64 skc_nearest = skc_exact + 0x1p52;                                                       \
    return (skc_register_u64)skc_nearest - skc_bias + (skc_register_u64)(skc_nearest - 0x1p52 > skc_exact);  \
  }
SKC_LONG_DIVISION(i64)
SKC_LONG_DIVISION(u64)

/* A function of registers, on vectors that fill half of one, one or two. */
#define SKC_BY_REGISTER(lane, x, y, call)                                                                    \
  __extension__({                                                                                            \
    union {                                                                                                  \
      lane skc_part[(sizeof(x) + SKC_VECTOR_BYTES - 1) / SKC_VECTOR_BYTES];                                  \
      __typeof__(x) skc_whole;                                                                               \
    } skc_first = {0}, skc_second __attribute__((__unused__)) = {0};                                         \
    skc_first.skc_whole = (x);                                                                               \
    skc_second.skc_whole = (y);                                                                              \
    for (unsigned skc_i = 0; skc_i < sizeof skc_first / SKC_VECTOR_BYTES; skc_i++)                           \
      skc_first.skc_part[skc_i] = call;                                                                      \
    skc_first.skc_whole;                                                                                     \
  })
#define SKC_CALL_1(function, type, x, y)                                                                     \
  SKC_BY_REGISTER(skc_register_##type, x, y, function(skc_first.skc_part[skc_i]))
#define SKC_CALL_2(function, type, x, y)                                                                     \
  SKC_BY_REGISTER(skc_register_##type, x, y, function(skc_first.skc_part[skc_i], skc_second.skc_part[skc_i]))
#define SKC_APPLY(name, type, x) SKC_CALL_1(skc_##name##_##type, type, x, x)

/* Of half a register, one or two. */
#define SKC_FUSE(type, x, y, z)                                                                              \
  __extension__({                                                                                            \
    union {                                                                                                  \
      skc_register_##type skc_part[(sizeof(skc_v##type) + SKC_VECTOR_BYTES - 1) / SKC_VECTOR_BYTES];         \
      skc_v##type skc_whole;                                                                                 \
    } skc_third = {0};                                                                                       \
    skc_third.skc_whole = (z);                                                                               \
    SKC_BY_REGISTER(                                                                                         \
        skc_register_##type, x, y,                                                                           \
        skc_fuse_##type(skc_first.skc_part[skc_i], skc_second.skc_part[skc_i], skc_third.skc_part[skc_i]));  \
  })
#define SKC_MULTIPLY_HALVES(x, y) SKC_CALL_2(skc_multiply_halves, u64, x, y)
#define SKC_DIVIDE_32(type, x, y)                                                                            \
  __builtin_convertvector(SKC_CONVERT(f64, x) / SKC_CONVERT(f64, y), skc_v##type)
#define SKC_DIVIDE_64(type, x, y) (skc_v##type) SKC_CALL_2(skc_divide_##type, u64, x, y)

#endif
