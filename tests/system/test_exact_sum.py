"""skc_sum against exact rational arithmetic."""

import math
import random
import struct
import sys
import unittest
from fractions import Fraction

import support

# Each line is one list of terms. Every way to sum them must give the same bits.
PROGRAM = r"""
code
  #include <fenv.h>
  struct boxed { int pad; skc_sum sum; };
  static uint64_t bits_of(const skc_sum *sum) {
    double value = skc_sum_value(sum);
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
  }
endcode
Sums = seq in(char[] line) out(char[] text) state(struct boxed kept; skc_sum[] parts; long lines)
  SKC_ARRAY(double) terms = {0};
  for (char *at = line.data; *at;) skc_push(terms, strtod(at, &at));
  fesetround((int[]){FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO}[lines++ % 4]);
  skc_sum forward = {0}, backward = {0};
  kept = (struct boxed){0};
  skc_resize(parts, 0);
  skc_resize(parts, 5);
  for (size_t i = 0; i < terms.len; i++) {
    skc_sum_add(&forward, terms.data[i]);
    skc_sum_add(&backward, terms.data[terms.len - 1 - i]);
    skc_sum_add(&parts.data[i % 5], terms.data[i]);
  }
  for (int i = 0; i < 5; i++) skc_sum_merge(&kept.sum, &parts.data[i]);
  // A copy is a value: neither side sees what is later added to the other.
  skc_sum copy = forward, other = backward;
  skc_sum_add(&forward, 1e-300), skc_sum_add(&forward, 1e300), skc_sum_add(&other, NAN);
  skc_sum twice = copy;
  skc_sum_merge(&twice, &twice);
  skc_printf(text, "%lx %lx %lx %lx", bits_of(&copy), bits_of(&backward), bits_of(&kept.sum), bits_of(&twice));
  fesetround(FE_TONEAREST);
endseq
Sums
"""
LARGEST, TINIEST = sys.float_info.max, 5e-324


def expected_bits(terms: list[float]) -> str:
    specials = [term for term in terms if not math.isfinite(term)]
    if specials:
        value = math.nan if math.isnan(sum(specials)) else specials[0]
    else:
        total = sum(map(Fraction, terms), Fraction(0))
        try:
            value = float(total)
        except OverflowError:
            value = math.inf if total > 0 else -math.inf
    return f"{struct.unpack('<Q', struct.pack('<d', value))[0]:x}"


def cases() -> list[list[float]]:
    lists = [[], [-0.0], [1.0, -1.0], [math.inf, 1.0], [-math.inf, LARGEST], [math.inf, -math.inf], [1.0, math.nan]]
    lists += [[LARGEST, LARGEST, -LARGEST], [LARGEST, 2.0**970], [LARGEST, 2.0**970, -TINIEST], [-LARGEST] * 3]
    lists += [[TINIEST] * 3, [sys.float_info.min, -TINIEST], [1e300, TINIEST, -1e300], [0.1] * 10]
    # The window overflows.
    lists += [[2.0**-30 + 2.0**-82] + [sign * (2.0**-1 - 2.0**-54)] * 9000 for sign in (1, -1)]
    for one in (1.0, 1 + 2.0**-52, -1.0, 2 - 2.0**-52):
        lists += [[one, 2.0**-53, nudge] for nudge in (0.0, 2.0**-100, -(2.0**-100), TINIEST, -TINIEST)]
    generator = random.Random(1)
    for _ in range(1500):
        centre, spread = generator.randint(-1074, 1023), generator.choice([0, 5, 30, 70, 200, 2100])
        terms = [
            math.ldexp(
                generator.choice([generator.uniform(-1, 1), 0.5, -0.5]),
                max(-1074, min(1024, centre + generator.randint(-spread, spread))),
            )
            for _ in range(generator.randint(1, 30))
        ]
        terms += [-term for term in generator.sample(terms, generator.choice([0, len(terms) - 1, len(terms) // 2]))]
        generator.shuffle(terms)
        lists.append(terms)
    return lists


class ExactSum(support.TestCase):
    def test_every_order_and_grouping_gives_the_true_sum_rounded_once(self):
        lists = cases()
        text = "".join(" ".join(term.hex() for term in terms) + "\n" for terms in lists)
        lines = support.run(support.build(PROGRAM), input=text).succeeded().text.splitlines()
        for terms, line in zip(lists, lines, strict=True):
            self.assertEqual(line.split(), [expected_bits(terms)] * 3 + [expected_bits(terms * 2)], terms[:40])


if __name__ == "__main__":
    unittest.main()
