/* What `import vecmath` means. It follows <math.h>, and comes before any other C of the program. Each
 * function of libm that it replaces gets another symbol. For lanes there is a skc_fused_NAME to inline, or
 * else a skc_lanes_of_NAME for a register, from those of SLEEF's functions whose scalar and vector forms give
 * the same bits. */
#ifndef SKC_VECMATH_H
#define SKC_VECMATH_H

#include "lanes.h"

#if defined(__FMA__) && defined(__AVX2__)
#define SKC_VECMATH_FUSES 1
#else
#define SKC_VECMATH_FUSES 0
#endif

#if SKC_VECMATH_FUSES
#define SKC_SLEEF_SCALAR(name, bound) "Sleef_finz_" name "1_" bound "purecfma"
#elif defined(__x86_64__)
#define SKC_SLEEF_SCALAR(name, bound) "skc_one_" name
#else
#define SKC_SLEEF_SCALAR(name, bound) "Sleef_" name "1_" bound "purec"
#endif

#if SKC_VECTOR_BYTES == 64
#define SKC_SLEEF_COUNT_d "8_"
#define SKC_SLEEF_COUNT_f "16_"
#elif SKC_VECTOR_BYTES == 32
#define SKC_SLEEF_COUNT_d "4_"
#define SKC_SLEEF_COUNT_f "8_"
#else
#define SKC_SLEEF_COUNT_d "2_"
#define SKC_SLEEF_COUNT_f "4_"
#endif

#if SKC_VECMATH_FUSES && SKC_VECTOR_BYTES == 64
#define SKC_SLEEF_VECTOR(name) "Sleef_finz_" name "avx512f"
#elif SKC_VECMATH_FUSES
#define SKC_SLEEF_VECTOR(name) "Sleef_finz_" name "avx2"
#elif SKC_VECTOR_BYTES == 64
#define SKC_SLEEF_VECTOR(name) "Sleef_cinz_" name "avx512fnofma"
#elif SKC_VECTOR_BYTES == 32
#define SKC_SLEEF_VECTOR(name) "Sleef_cinz_" name "avx"
#else
#define SKC_SLEEF_VECTOR(name) "Sleef_cinz_" name "sse2"
#endif

/* skc's own check keeps libm's names, by which it knows what they do and cost. */
#ifdef SKC_CHECKING
#define SKC_REPLACE(type, name, parameters, symbol)
#else
#define SKC_REPLACE(type, name, parameters, symbol)                                                          \
  extern type(name) parameters __asm__(symbol) __attribute__((__const__));
#endif

#ifdef __x86_64__
#define SKC_DECLARE(type, name, parameters, symbol)                                                          \
  extern type name parameters __asm__(symbol) __attribute__((__const__));
#else
#define SKC_DECLARE(type, name, parameters, symbol)
#endif

#define SKC_ONE_OF(before) (before skc_x)
#define SKC_TWO_OF(before) (before skc_x, before skc_y)
#define SKC_VECTORS_FROM_SLEEF(prefix, name, LIST_OF, bound)                                                 \
  SKC_DECLARE(skc_register_f64, prefix##name, LIST_OF(skc_register_f64),                                     \
              SKC_SLEEF_VECTOR(#name "d" SKC_SLEEF_COUNT_d bound))                                           \
  SKC_DECLARE(skc_register_f32, prefix##name##f, LIST_OF(skc_register_f32),                                  \
              SKC_SLEEF_VECTOR(#name "f" SKC_SLEEF_COUNT_f bound))

/* Without FMA, SLEEF's scalar forms round a near tie otherwise than its vector forms, so those serve both. */
#if !SKC_VECMATH_FUSES && defined(__x86_64__)
#define SKC_ONE_LANE(type, vector, name, function, LIST_OF)                                                  \
  static __attribute__((__used__, SKC_LANE_TARGET)) type name LIST_OF(type) {                                \
    return function LIST_OF(((vector){0} + 1)*)[0];                                                          \
  }
#define SKC_SCALARS_FROM_VECTORS(name, LIST_OF, bound)                                                       \
  SKC_VECTORS_FROM_SLEEF(skc_all_, name, LIST_OF, bound)                                                     \
  SKC_ONE_LANE(double, skc_register_f64, skc_one_##name##d, skc_all_##name, LIST_OF)                         \
  SKC_ONE_LANE(float, skc_register_f32, skc_one_##name##f, skc_all_##name##f, LIST_OF)
#else
#define SKC_SCALARS_FROM_VECTORS(name, LIST_OF, bound)
#endif

#define SKC_FROM_SLEEF(name, LIST_OF, bound)                                                                 \
  SKC_SCALARS_FROM_VECTORS(name, LIST_OF, bound)                                                             \
  SKC_REPLACE(double, name, LIST_OF(double), SKC_SLEEF_SCALAR(#name "d", bound))                             \
  SKC_REPLACE(float, name##f, LIST_OF(float), SKC_SLEEF_SCALAR(#name "f", bound))                            \
  SKC_VECTORS_FROM_SLEEF(skc_lanes_of_, name, LIST_OF, bound)

SKC_FROM_SLEEF(exp2, SKC_ONE_OF, "u10")
SKC_FROM_SLEEF(exp10, SKC_ONE_OF, "u10")
SKC_FROM_SLEEF(expm1, SKC_ONE_OF, "u10")
SKC_FROM_SLEEF(log2, SKC_ONE_OF, "u10")
SKC_FROM_SLEEF(log10, SKC_ONE_OF, "u10")
SKC_FROM_SLEEF(cbrt, SKC_ONE_OF, "u10")
SKC_FROM_SLEEF(asin, SKC_ONE_OF, "u10")
SKC_FROM_SLEEF(acos, SKC_ONE_OF, "u10")
SKC_FROM_SLEEF(atan, SKC_ONE_OF, "u10")
SKC_FROM_SLEEF(atan2, SKC_TWO_OF, "u10")
SKC_FROM_SLEEF(tanh, SKC_ONE_OF, "u10")

/* Lanes compare this with what skc's check saw. What they may name is declared either way, so that they still
 * compile. */
enum { skc_vecmath_fuses = SKC_VECMATH_FUSES };

#define SKC_FOR_RARE_NUMBERS(name, LIST_OF)                                                                  \
  SKC_DECLARE(double, skc_sleef_##name, LIST_OF(double), SKC_SLEEF_SCALAR(#name "d", "u10"))                 \
  SKC_DECLARE(float, skc_sleef_##name##f, LIST_OF(float), SKC_SLEEF_SCALAR(#name "f", "u10"))                \
  SKC_VECTORS_FROM_SLEEF(skc_lanes_of_skc_sleef_, name, LIST_OF, "u10")
SKC_FOR_RARE_NUMBERS(log, SKC_ONE_OF)
SKC_FOR_RARE_NUMBERS(sin, SKC_ONE_OF)
SKC_FOR_RARE_NUMBERS(cos, SKC_ONE_OF)
SKC_FOR_RARE_NUMBERS(pow, SKC_TWO_OF)

/* SLEEF's exp and pow give infinity for the last millionth of the doubles' range, so libm has the last word
 * on that result. */
#define SKC_LANE_OF_X (skc_x[skc_i])
#define SKC_LANE_OF_X_AND_Y (skc_x[skc_i], skc_y[skc_i])
#ifdef __x86_64__
#define SKC_MENDED_VECTORS(name, LIST_OF, lane)                                                              \
  SKC_DECLARE(skc_register_f64, skc_early_lanes_of_##name, LIST_OF(skc_register_f64),                        \
              SKC_SLEEF_VECTOR(#name "d" SKC_SLEEF_COUNT_d "u10"))                                           \
  SKC_DECLARE(skc_register_f32, skc_lanes_of_##name##f, LIST_OF(skc_register_f32),                           \
              SKC_SLEEF_VECTOR(#name "f" SKC_SLEEF_COUNT_f "u10"))                                           \
  static __attribute__((__noinline__, __unused__, SKC_LANE_TARGET)) skc_register_f64 skc_lanes_of_##name     \
  LIST_OF(skc_register_f64) {                                                                                \
    skc_register_f64 skc_value = skc_early_lanes_of_##name LIST_OF();                                        \
    if (skc_any_lane((skc_register_i32)((skc_register_u64)skc_value << 1 == 0xffe0000000000000U)))           \
      for (unsigned skc_i = 0; skc_i < SKC_VECTOR_BYTES / 8; skc_i++)                                        \
        if (__builtin_isinf(skc_value[skc_i]))                                                               \
          skc_value[skc_i] = skc_mended_##name lane;                                                         \
    return skc_value;                                                                                        \
  }
#else
#define SKC_MENDED_VECTORS(name, LIST_OF, lane)
#endif
#define SKC_MENDED(name, LIST_OF, lane)                                                                      \
  SKC_SCALARS_FROM_VECTORS(name, LIST_OF, "u10")                                                             \
  extern double skc_early_##name LIST_OF(double) __asm__(SKC_SLEEF_SCALAR(#name "d", "u10"));                \
  extern double skc_libm_##name LIST_OF(double) __asm__(#name);                                              \
  static __attribute__((__used__)) double skc_mended_##name LIST_OF(double) {                                \
    double skc_value = skc_early_##name LIST_OF();                                                           \
    if (__builtin_isinf(skc_value)) {                                                                        \
      const int skc_error = *skc_errno();                                                                    \
      skc_value = skc_libm_##name LIST_OF();                                                                 \
      *skc_errno() = skc_error;                                                                              \
    }                                                                                                        \
    return skc_value;                                                                                        \
  }                                                                                                          \
  SKC_MENDED_VECTORS(name, LIST_OF, lane)

SKC_MENDED(exp, SKC_ONE_OF, SKC_LANE_OF_X)
SKC_MENDED(pow, SKC_TWO_OF, SKC_LANE_OF_X_AND_Y)
SKC_REPLACE(double, pow, (double, double), "skc_mended_pow")

#if SKC_VECMATH_FUSES
#include "vecmath_numbers.h"
#define SKC_PRECISION(wide, narrow) wide
#include "vecmath_fused.h"
#undef SKC_PRECISION
#define SKC_PRECISION(wide, narrow) narrow
#include "vecmath_fused.h"
#include "vecmath_powf.h"

SKC_REPLACE(double, exp, (double), "skc_fused_exp")
SKC_REPLACE(float, expf, (float), "skc_fused_expf")
SKC_REPLACE(float, powf, (float, float), "skc_fused_powf")

#define SKC_FUSED_IF_POSSIBLE(name, bound)                                                                   \
  SKC_REPLACE(double, name, (double), "skc_fused_" #name)                                                    \
  SKC_REPLACE(float, name##f, (float), "skc_fused_" #name "f")                                               \
  SKC_VECTORS_FROM_SLEEF(skc_lanes_of_, name, SKC_ONE_OF, bound)
#else
SKC_REPLACE(double, exp, (double), "skc_mended_exp")
SKC_REPLACE(float, expf, (float), SKC_SLEEF_SCALAR("expf", "u10"))
SKC_REPLACE(float, powf, (float, float), SKC_SLEEF_SCALAR("powf", "u10"))

#define SKC_FUSED_IF_POSSIBLE(name, bound) SKC_FROM_SLEEF(name, SKC_ONE_OF, bound)
#endif

SKC_FUSED_IF_POSSIBLE(log, "u10")
SKC_FUSED_IF_POSSIBLE(sin, "u10")
SKC_FUSED_IF_POSSIBLE(cos, "u10")
SKC_FUSED_IF_POSSIBLE(erf, "u10")
SKC_FUSED_IF_POSSIBLE(erfc, "u15")

#endif
