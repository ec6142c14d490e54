/* The commonest functions, for CPUs with fused multiply-add. Lanes inline them like any helper, so several
 * vectors go through them side by side, which a call to SLEEF cannot give; and SLEEF's erf and erfc are
 * slower than libm's.
 *
 * vecmath.h includes this once for each precision. SKC_PRECISION chooses between two texts, the first for
 * double. */

#define SKC_FOR(name) SKC_PRECISION(name##_f64, name##_f32)
#define SKC_LIKE_LIBM(name) SKC_PRECISION(name, name##f)
#define SKC_REAL SKC_PRECISION(double, float)
#define SKC_BITS SKC_PRECISION(skc_u64, skc_u32)
#define SKC_FRACTION_BITS SKC_PRECISION(52, 23)
#define SKC_BIAS SKC_PRECISION(1023, 127)
#define SKC_ONE ((SKC_BITS)SKC_BIAS << SKC_FRACTION_BITS)
#define SKC_SIGN ((SKC_BITS)1 << SKC_PRECISION(63, 31))
/* Adding it leaves a whole number in the low bits. */
#define SKC_ROUNDER SKC_PRECISION(0x1.8p52, 0x1.8p23F)
#define SKC_ROUNDER_BITS SKC_PRECISION(0x4338000000000000U, 0x4b400000U)
#define SKC_FMA SKC_LIKE_LIBM(__builtin_fma)
#define SKC_SIZE_OF SKC_LIKE_LIBM(__builtin_fabs)
#define SKC_BITS_OF SKC_FOR(skc_raw_bits)
#define SKC_REAL_OF(bits) SKC_BIT_CAST_TO(SKC_REAL, SKC_BITS, bits)
#define SKC_BIT_CAST_TO(to, from, value)                                                                     \
  ((union {                                                                                                  \
    from skc_from;                                                                                           \
    to skc_to;                                                                                               \
  }){value})                                                                                                 \
      .skc_to
#define SKC_FIRST_TERM(term) SKC_REAL sum = (term);
#define SKC_NEXT_TERM(term) sum = SKC_FMA(sum, variable, term);
#define SKC_POLYNOMIAL(x, terms)                                                                             \
  __extension__({                                                                                            \
    const SKC_REAL variable = (x);                                                                           \
    SKC_FOR(terms)(SKC_FIRST_TERM, SKC_NEXT_TERM) sum;                                                       \
  })
#define SKC_REPLACEMENT(name)                                                                                \
  static __attribute__((__used__, SKC_LANE_TARGET)) SKC_REAL SKC_LIKE_LIBM(skc_fused_##name)

/* Lanes know this name. No result here depends on which NaN it is given, so they need not give up on one. */
SKC_LANE_HELPER SKC_BITS SKC_BITS_OF(SKC_REAL x) {
  return SKC_BIT_CAST_TO(SKC_BITS, SKC_REAL, x);
}

/* For an x whose half has a normal result. */
SKC_LANE_HELPER SKC_REAL SKC_FOR(skc_moderate_exp)(SKC_REAL x) {
  const SKC_REAL rounded = SKC_FMA(x, (SKC_REAL)1.4426950408889634, SKC_ROUNDER);
  const SKC_REAL twos = rounded - SKC_ROUNDER;
  const SKC_REAL rest =
      SKC_FMA(twos, -SKC_FOR(SKC_LOG_OF_TWO_2), SKC_FMA(twos, -SKC_FOR(SKC_LOG_OF_TWO_1), x));
  const SKC_REAL value = SKC_FMA(SKC_FMA(SKC_POLYNOMIAL(rest, SKC_EXP_TERMS), rest, 1), rest, 1);
  /* In two steps, since the power of two itself may be out of range. */
  const SKC_BITS both = SKC_BITS_OF(rounded) - (SKC_ROUNDER_BITS - 2 * SKC_BIAS);
  const SKC_BITS half = both >> 1;
  return value * SKC_REAL_OF(half << SKC_FRACTION_BITS) * SKC_REAL_OF((both - half) << SKC_FRACTION_BITS);
}

SKC_REPLACEMENT(exp)(SKC_REAL x) {
  const SKC_REAL most = SKC_PRECISION(750, 110);
  return SKC_FOR(skc_moderate_exp)(x > most ? most : x < -most ? -most : x);
}

/* x is a power of two times 1 + f, and log(1 + f) is 2 atanh(s) for s = f / (2 + f). */
SKC_REPLACEMENT(log)(SKC_REAL x) {
  const SKC_BITS bits = SKC_BITS_OF(x);
  const SKC_BITS root_of_half = SKC_PRECISION(0x3fe6a09e667f3bcdU, 0x3f3504f3U);
  const SKC_BITS exponent = (bits + (SKC_ONE - root_of_half)) >> SKC_FRACTION_BITS;
  const SKC_REAL twos = SKC_REAL_OF(exponent + SKC_ROUNDER_BITS) - (SKC_ROUNDER + SKC_BIAS);
  const SKC_REAL f = SKC_REAL_OF(bits + SKC_ONE - (exponent << SKC_FRACTION_BITS)) - 1;
  const SKC_REAL s = f / (2 + f);
  const SKC_REAL half_square = 0.5F * f * f;
  const SKC_REAL small = SKC_FMA(s, SKC_FMA(SKC_POLYNOMIAL(s * s, SKC_LOG_TERMS), s * s, half_square),
                                 twos * SKC_FOR(SKC_LOG_OF_TWO_2));
  SKC_REAL value = SKC_FMA(twos, SKC_FOR(SKC_LOG_OF_TWO_1), f - (half_square - small));
  /* Not a normal number above zero. */
  if ((bits >> SKC_FRACTION_BITS) - 1 >= 2 * SKC_BIAS)
    value = SKC_LIKE_LIBM(skc_sleef_log)(x);
  return value;
}

/* The sine of `size` plus `turns` right angles. What is left of `size` after whole right angles is `rest`
 * plus `tail`. */
SKC_LANE_HELPER SKC_BITS SKC_FOR(skc_wave)(SKC_REAL size, unsigned turns) {
  const SKC_REAL rounded = SKC_FMA(size, (SKC_REAL)0.63661977236758134, SKC_ROUNDER);
  const SKC_REAL whole = rounded - SKC_ROUNDER;
  const SKC_REAL rough = SKC_FMA(whole, -SKC_FOR(SKC_RIGHT_ANGLE_1), size);
  const SKC_REAL middle = whole * SKC_FOR(SKC_RIGHT_ANGLE_2);
  const SKC_REAL rest = rough - middle;
  const SKC_REAL tail =
      SKC_FMA(whole, -SKC_FOR(SKC_RIGHT_ANGLE_3),
              ((rough - rest) - middle) + SKC_FMA(whole, -SKC_FOR(SKC_RIGHT_ANGLE_2), middle));
  const SKC_REAL square = rest * rest;
  const SKC_REAL half = -0.5F * rest;
  const SKC_REAL lead = SKC_FMA(half, rest, 1);
  const SKC_REAL sine = rest + SKC_FMA(rest * square, SKC_POLYNOMIAL(square, SKC_SIN_TERMS), tail * lead);
  const SKC_REAL lost = SKC_FMA(-rest, tail, SKC_FMA(half, rest, 1 - lead));
  const SKC_REAL cosine = lead + SKC_FMA(square * square, SKC_POLYNOMIAL(square, SKC_COS_TERMS), lost);
  const SKC_BITS quarter = SKC_BITS_OF(rounded) + turns;
  return SKC_BITS_OF(quarter & 1 ? cosine : sine) ^ (quarter << SKC_PRECISION(62, 30) & SKC_SIGN);
}

SKC_REPLACEMENT(sin)(SKC_REAL x) {
  SKC_REAL value = SKC_REAL_OF(SKC_FOR(skc_wave)(SKC_SIZE_OF(x), 0) ^ (SKC_BITS_OF(x) & SKC_SIGN));
  if (SKC_SIZE_OF(x) > SKC_PRECISION(0x1p24, 0x1p12F))
    value = SKC_LIKE_LIBM(skc_sleef_sin)(x);
  return value;
}

SKC_REPLACEMENT(cos)(SKC_REAL x) {
  SKC_REAL value = SKC_REAL_OF(SKC_FOR(skc_wave)(SKC_SIZE_OF(x), 1));
  if (SKC_SIZE_OF(x) > SKC_PRECISION(0x1p24, 0x1p12F))
    value = SKC_LIKE_LIBM(skc_sleef_cos)(x);
  return value;
}

SKC_LANE_HELPER SKC_REAL SKC_FOR(skc_erfc_of_size)(SKC_REAL size) {
  const SKC_REAL centre = SKC_PRECISION(4, 2);
  const SKC_REAL most = SKC_PRECISION(28, 10.5F);
  const SKC_REAL x = size > most ? most : size;
  const SKC_REAL square = x * x;
  const SKC_REAL share = 1 / (x + centre);
  const SKC_REAL rough = (x - centre) * share;
  /* The inner products take back the rounding errors of `rough` and of `square`. */
  const SKC_REAL t = SKC_FMA(SKC_FMA(-rough, x, SKC_FMA(rough + 1, -centre, x)), share, rough);
  const SKC_REAL scaled = share * SKC_POLYNOMIAL(t, SKC_ERFC_TERMS);
  return SKC_FOR(skc_moderate_exp)(-square) * SKC_FMA(SKC_FMA(-x, x, square), scaled, scaled);
}

SKC_REPLACEMENT(erfc)(SKC_REAL x) {
  const SKC_REAL tail = SKC_FOR(skc_erfc_of_size)(SKC_SIZE_OF(x));
  return x == 0 ? 1 : x < 0 ? 2 - tail : tail;
}

SKC_REPLACEMENT(erf)(SKC_REAL x) {
  const SKC_REAL near = SKC_FMA(SKC_POLYNOMIAL(x * x, SKC_ERF_TERMS), x, x);
  const SKC_BITS far =
      SKC_BITS_OF(1 - SKC_FOR(skc_erfc_of_size)(SKC_SIZE_OF(x))) | (SKC_BITS_OF(x) & SKC_SIGN);
  return x * x < 0.765625F ? near : SKC_REAL_OF(far);
}
