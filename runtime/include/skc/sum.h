/* skc_sum: an exact sum of doubles, which no order or grouping of its terms can change. */
#ifndef SKC_SUM_H
#define SKC_SUM_H

#include "array.h"

/* All zero is +0. The sum is that of two parts. */
typedef struct skc_sum {
  /* What does not fit the window. Its elements are replaced, never changed, so copies of a sum may share
   * them. */
  struct {
    SKC_ARRAY_MEMBERS(uint64_t)
  } skc_wide;
  /* The window: a signed fixed-point number of 128 bits, whose lowest byte holds its scale instead. Bit 0 is
   * worth as much as the last bit of a double whose exponent field is 8 * scale - 64. */
  uint64_t skc_low;
  int64_t skc_high;
} skc_sum;

#ifdef __cplusplus
extern "C" {
#endif

void skc_sum_add_slowly(skc_sum* sum, double term);
void skc_sum_merge(skc_sum* sum, const skc_sum* other);
/* Rounded once to the nearest double, whatever the rounding mode. */
double skc_sum_value(const skc_sum* sum);

#ifdef __cplusplus
}
#endif

#ifdef SKC_CHECKING
void skc_sum_add(skc_sum* sum, double term);
#else
static inline __attribute__((always_inline, unused)) void skc_sum_add(skc_sum* sum, double term) {
  uint64_t bits;
  __builtin_memcpy(&bits, &term, sizeof bits);
  /* No scale lets a zero, a subnormal, an infinity or a NaN pass, and scale 0 lets nothing pass. */
  const uint64_t shift = (bits >> 52 & 0x7ff) + 64 - 8 * (sum->skc_low & 0xff);
  if (__builtin_expect(shift - 8 < 56, 1)) {
    const int64_t sign = (int64_t)bits >> 63;
    const int64_t digits = ((int64_t)((bits & 0xfffffffffffff) | 0x10000000000000) ^ sign) - sign;
    const uint64_t low = sum->skc_low + ((uint64_t)digits << shift);
    int64_t high;
    if (!__builtin_add_overflow(sum->skc_high, (digits >> (64 - shift)) + (low < sum->skc_low), &high)) {
      sum->skc_low = low;
      sum->skc_high = high;
      return;
    }
  }
  if (bits << 1 != 0)
    skc_sum_add_slowly(sum, term);
}
#endif

#endif
