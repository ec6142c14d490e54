/* The vocabulary of stages that run in vector lanes, in GNU C's vector types. Every operation gives the bytes
 * that the scalar one does, on any CPU; the instruction set decides only how fast. The macros are expanded
 * after the user's own, so they pass on no name that is not skc's. */
#ifndef SKC_LANES_H
#define SKC_LANES_H

#include "kernel.h"
#include "lane_gathers.h"
#include "lane_kernel.h"
#include "lane_truths.h"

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
#define SKC_CONVERT(type, x) __builtin_convertvector(x, skc_v##type)
#define SKC_BIT_CAST(type, x)                                                                                \
  (((union {                                                                                                 \
     __typeof__(x) skc_from;                                                                                 \
     skc_##type skc_to;                                                                                      \
   }){x})                                                                                                    \
       .skc_to)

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
/* Of a group's offsets from an index. They rise, except where the last is repeated to fill the group. */
#define SKC_ARE_CONSECUTIVE(in)                                                                              \
  ((in)[skc_group - 1] - (in)[0] == skc_group - 1 && (in)[skc_group - 1] != (in)[skc_group - 2])
#define SKC_SPAN_GROUP(first, last) ((skc_u64)(last)[skc_width - 1] - (skc_u64)(first)[0] == skc_group - 1)
#define SKC_STORE(address, x)                                                                                \
  __extension__({                                                                                            \
    __auto_type skc_stored = (x);                                                                            \
    __builtin_memcpy((void*)(address), &skc_stored, sizeof skc_stored);                                      \
  })

/* For what has no vector form: a loop over the group, and its present lane in an array of vectors. */
#define SKC_EACH_LANE for (skc_i32 skc_lane = 0; skc_lane < skc_group; skc_lane++)
#define SKC_LANE(vectors) ((__typeof__((vectors)[0][0])*)(vectors))[skc_lane]

/* Notes are taken into a merged stage's state in runs of this many. */
#define SKC_NOTES_IN_A_RUN 128
#define SKC_EACH_NOTE                                                                                        \
  _Pragma("GCC unroll 4") for (__typeof__(skc_first) __restrict skc_note = skc_first; skc_note != skc_end;   \
                               skc_note++)

/* Whether the active lanes are so few that they should leave, in which case it marks them. */
#define SKC_POSTPONE(active)                                                                                 \
  __extension__({                                                                                            \
    skc_i32 skc_busy = 0;                                                                                    \
    SKC_EACH_LANE skc_busy += SKC_LANE(active);                                                              \
    const skc_truth skc_are_few = skc_unfinished && 4 * skc_busy <= skc_group;                               \
    if (skc_are_few)                                                                                         \
      SKC_EACH_LANE skc_unfinished[skc_lane] |= SKC_LANE(active);                                            \
    skc_are_few;                                                                                             \
  })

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
    if (skc_any_lane((skc_register_i32)((skc_a | skc_b) >> 52) != 0)) {                                      \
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
