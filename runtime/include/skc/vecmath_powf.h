/* powf, for CPUs with fused multiply-add. It carries log(x) as the sum of two floats, since the product with
 * y magnifies its error up to a hundredfold. It follows vecmath_fused.h, with the precision of float. */
#ifndef SKC_VECMATH_POWF_H
#define SKC_VECMATH_POWF_H

SKC_REPLACEMENT(pow)(float x, float y) {
  const skc_u32 bits = SKC_BITS_OF(x);
  const skc_u32 exponent = (bits + (SKC_ONE - 0x3f3504f3U)) >> SKC_FRACTION_BITS;
  const float twos = SKC_REAL_OF(exponent + SKC_ROUNDER_BITS) - (SKC_ROUNDER + SKC_BIAS);
  const float m = SKC_REAL_OF(bits + SKC_ONE - (exponent << SKC_FRACTION_BITS));

  /* log(m) is 2 s + 2 s^3 / 3 + ..., for s = (m - 1) / (m + 1). */
  const float above = m + 1;
  const float share = 1 / above;
  const float s = (m - 1) * share;
  const float s_tail = SKC_FMA(-s, m - (above - 1), SKC_FMA(-s, above, m - 1)) * share;
  const float square = s * s;
  const float cube = square * s;
  const float cube_tail = SKC_FMA(SKC_FMA(s, s, -square), s, SKC_FMA(square, s, -cube));
  const float two_thirds = 0x1.555556p-1F;
  const float third_term = two_thirds * cube;
  const float later_terms = SKC_FMA(SKC_POLYNOMIAL(square, SKC_POW_TERMS), square, -0x1.555556p-26F);
  const float small =
      SKC_FMA(later_terms, cube,
              SKC_FMA(SKC_FMA(square, 2, 2), s_tail,
                      SKC_FMA(two_thirds, cube_tail, SKC_FMA(two_thirds, cube, -third_term))));

  const float whole = twos * SKC_LOG_OF_TWO_1_f32;
  const float first = SKC_FMA(s, 2, whole);
  const float second = first + third_term;
  const float lost = SKC_FMA(twos, SKC_LOG_OF_TWO_2_f32,
                             SKC_FMA(s, 2, whole - first) + ((first - second) + third_term) + small);
  const float logarithm = second + lost;
  const float power = y * logarithm;
  const float power_tail = SKC_FMA(y, (second - logarithm) + lost, SKC_FMA(y, logarithm, -power));

  const float rounded = SKC_FMA(power, 1.44269504F, SKC_ROUNDER);
  const float doublings = rounded - SKC_ROUNDER;
  const float rough = SKC_FMA(doublings, -SKC_LOG_OF_TWO_1_f32, power);
  const float fine = SKC_FMA(doublings, -SKC_LOG_OF_TWO_2_f32, power_tail);
  const float rest = rough + fine;
  const float growth = rough + SKC_FMA(SKC_POLYNOMIAL(rest, SKC_EXP_TERMS), rest * rest, fine);
  float value = (1 + growth) * SKC_REAL_OF((SKC_BITS_OF(rounded) + SKC_BIAS) << SKC_FRACTION_BITS);
  /* x is no normal number above zero, or the result may be none. */
  if (((bits >> SKC_FRACTION_BITS) - 1 >= 2 * SKC_BIAS) | !(SKC_SIZE_OF(power) < 86))
    value = skc_sleef_powf(x, y);
  return value;
}

#endif
