/* The numbers of vecmath_fused.h. Each polynomial interpolates at Chebyshev's points, and is listed from its
 * highest power:
 *
 *   exp   (e^r - 1 - r) / r^2, in r                     for |r| up to log(2) / 2
 *   log   (2 atanh(s) / s - 2) / s^2, in s^2            for |s| up to 3 - 2 sqrt(2)
 *   sin   (sin(r) / r - 1) / r^2, in r^2                for |r| up to pi / 4
 *   cos   (cos(r) - 1 + r^2 / 2) / r^4, in r^2          likewise
 *   erf   erf(x) / x - 1, in x^2                        for |x| up to 7 / 8
 *   erfc  erfc(x) e^(x^2) (x + c), in (x - c) / (x + c) for x up to 28 with c = 4, and for floats up to 10.5
 * with c = 2
 *
 * Those of pow are the series of 2 atanh(s) from s^5 on. The numbered constants are parts of a sum. The first
 * part of log(2) is short, so that an exponent times it is exact. */
#ifndef SKC_VECMATH_NUMBERS_H
#define SKC_VECMATH_NUMBERS_H

/* clang-format off */
#define SKC_EXP_TERMS_f64(FIRST, NEXT) FIRST(0x1.1f7340dbc337ep-29) NEXT(0x1.af4e554377204p-26) \
  NEXT(0x1.27e4db46cddd1p-22) NEXT(0x1.71de01fdbf9cap-19) NEXT(0x1.a01a01a6e1e2ap-16) \
  NEXT(0x1.a01a01abf85abp-13) NEXT(0x1.6c16c16c162c3p-10) NEXT(0x1.11111111100bep-7) \
  NEXT(0x1.5555555555556p-5) NEXT(0x1.5555555555557p-3) NEXT(0x1.0000000000000p-1)
#define SKC_LOG_TERMS_f64(FIRST, NEXT) FIRST(0x1.2b5900de53b42p-3) NEXT(0x1.39fe51a7c18f7p-3) \
  NEXT(0x1.7462b51cb66b1p-3) NEXT(0x1.c71c62e3f11e6p-3) NEXT(0x1.2492492df281ap-2) \
  NEXT(0x1.99999999952d7p-2) NEXT(0x1.5555555555558p-1)
#define SKC_SIN_TERMS_f64(FIRST, NEXT) FIRST(-0x1.ab0f2043f8e29p-41) NEXT(0x1.6121703560c62p-33) \
  NEXT(-0x1.ae6453fff4d6dp-26) NEXT(0x1.71de3a5455b29p-19) NEXT(-0x1.a01a01a0198dep-13) \
  NEXT(0x1.1111111111110p-7) NEXT(-0x1.5555555555555p-3)
#define SKC_COS_TERMS_f64(FIRST, NEXT) FIRST(-0x1.9075b657463f0p-37) NEXT(0x1.1eeb5ddacad69p-29) \
  NEXT(-0x1.27e4fa0d3046cp-22) NEXT(0x1.a01a019f466c7p-16) NEXT(-0x1.6c16c16c16944p-10) \
  NEXT(0x1.5555555555555p-5)
#define SKC_ERFC_TERMS_f64(FIRST, NEXT) FIRST(0x1.f36d8f26067d6p-31) NEXT(-0x1.5e243bcb5bcd0p-31) \
  NEXT(-0x1.055c642430266p-26) NEXT(0x1.d16930edb8c31p-29) NEXT(0x1.0a395a44d8d18p-23) \
  NEXT(-0x1.534dbf9f8d75fp-24) NEXT(-0x1.c6596b17a2096p-21) NEXT(0x1.7f048f4ea1fbdp-20) \
  NEXT(0x1.3b0cf5024bf2dp-18) NEXT(-0x1.3c7440d5e91e8p-16) NEXT(-0x1.e7ebd7777a24ep-19) \
  NEXT(0x1.72cddbdba093ap-13) NEXT(-0x1.dd2843b0c3d54p-12) NEXT(-0x1.269b5709946d1p-12) \
  NEXT(0x1.908f471ffe9afp-8) NEXT(-0x1.b00c0529fc336p-6) NEXT(0x1.38dbd2c8e8e74p-4) \
  NEXT(-0x1.645fd8a4c08c6p-3) NEXT(0x1.52cac23710011p-2) NEXT(-0x1.14eacb1ad02b6p-1) \
  NEXT(0x1.8be202d26c708p-1) NEXT(-0x1.f3fe31ecb49c0p-1) NEXT(0x1.18932bf08e154p+0)
#define SKC_ERF_TERMS_f64(FIRST, NEXT) FIRST(-0x1.dc6f00288b597p-31) NEXT(0x1.e541441ab429cp-27) \
  NEXT(-0x1.5dcf0eeb43e89p-23) NEXT(0x1.b9c0f24056849p-20) NEXT(-0x1.f4d0198dfdacdp-17) \
  NEXT(0x1.f9a30fd49d11cp-14) NEXT(-0x1.c02db363e49a7p-11) NEXT(0x1.565bcd0bcba51p-8) \
  NEXT(-0x1.b82ce3127b6e8p-6) NEXT(0x1.ce2f21a0429b5p-4) NEXT(-0x1.812746b0379e5p-2) \
  NEXT(0x1.06eba8214db69p-3)
#define SKC_RIGHT_ANGLE_1_f64 (0x1.921fb54442d18p+0)
#define SKC_RIGHT_ANGLE_2_f64 (0x1.1a62633145c07p-54)
#define SKC_RIGHT_ANGLE_3_f64 (-0x1.f1976b7ed8fbcp-110)
#define SKC_LOG_OF_TWO_1_f64 (0x1.62e42fefa3000p-1)
#define SKC_LOG_OF_TWO_2_f64 (0x1.3de6af278ece6p-42)

#define SKC_EXP_TERMS_f32(FIRST, NEXT) FIRST(0x1.a1256cp-13F) NEXT(0x1.6d43b0p-10F) NEXT(0x1.1110e0p-7F) \
  NEXT(0x1.5554e8p-5F) NEXT(0x1.555556p-3F) NEXT(0x1.000000p-1F)
#define SKC_LOG_TERMS_f32(FIRST, NEXT) FIRST(0x1.ddcf72p-3F) NEXT(0x1.245c40p-2F) NEXT(0x1.9999ecp-2F) \
  NEXT(0x1.555556p-1F)
#define SKC_POW_TERMS_f32(FIRST, NEXT) FIRST(2.0F / 13) NEXT(2.0F / 11) NEXT(2.0F / 9) NEXT(2.0F / 7) NEXT(2.0F / 5)
#define SKC_SIN_TERMS_f32(FIRST, NEXT) FIRST(0x1.6db380p-19F) NEXT(-0x1.a01386p-13F) NEXT(0x1.11110ep-7F) \
  NEXT(-0x1.555556p-3F)
#define SKC_COS_TERMS_f32(FIRST, NEXT) FIRST(0x1.9bcdbep-16F) NEXT(-0x1.6c12bep-10F) NEXT(0x1.555554p-5F)
#define SKC_ERFC_TERMS_f32(FIRST, NEXT) FIRST(-0x1.1e17e2p-14F) NEXT(-0x1.2342bep-11F) \
  NEXT(-0x1.7246fcp-11F) NEXT(0x1.928446p-9F) NEXT(0x1.a553a2p-8F) NEXT(-0x1.6074e4p-6F) \
  NEXT(-0x1.2a79e8p-5F) NEXT(0x1.1e2e0cp-2F) NEXT(-0x1.5fd390p-1F) NEXT(0x1.058672p+0F)
#define SKC_ERF_TERMS_f32(FIRST, NEXT) FIRST(-0x1.45d2c0p-11F) NEXT(0x1.49eebap-8F) NEXT(-0x1.b6f9c4p-6F) \
  NEXT(0x1.ce218ep-4F) NEXT(-0x1.81270ep-2F) NEXT(0x1.06eba6p-3F)
#define SKC_RIGHT_ANGLE_1_f32 (0x1.921fb6p+0F)
#define SKC_RIGHT_ANGLE_2_f32 (-0x1.777a5cp-25F)
#define SKC_RIGHT_ANGLE_3_f32 (-0x1.ee59dap-50F)
#define SKC_LOG_OF_TWO_1_f32 (0x1.62e400p-1F)
#define SKC_LOG_OF_TWO_2_f32 (0x1.7f7d1cp-20F)

/* clang-format on */
#endif
