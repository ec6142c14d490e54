"""`import vecmath`: its error bounds, and the same bits in lanes as in the sequential run."""

import json
import math
import platform
import random
import struct
import unittest
from pathlib import Path

from support import TestCase, build, run, skc

CPU_FLAGS = Path("/proc/cpuinfo").read_text().split()
MARCHES = ["native"] + (["x86-64"] + ["x86-64-v3"] * ("avx512f" in CPU_FLAGS) if platform.machine() == "x86_64" else [])
OF_ONE = "exp exp2 exp10 expm1 log log2 log10 cbrt sin cos asin acos atan tanh erf erfc".split()
FUNCTIONS = [*OF_ONE, "pow", "atan2"]
BOUNDS = {"tanh": 2, "atan2": 2, "erf": 2, "erfc": 8}


def call(name, suffix=""):
    return f"{name}{suffix}(x)" if name in OF_ONE else f"{name}{suffix}(x, y)"


def cases(suffix):
    return " ".join(f"case {index}: result = {call(name, suffix)}; break;" for index, name in enumerate(FUNCTIONS))


# The stages in lanes mark a NaN, since they would give up on sending one. Judge compares with the scalar functions, and with
# libm's for long double.
PROGRAM = """
import random
import vecmath
code
  typedef REAL real;
  static real scalar(int which, real x, real y) { real result = 0; switch (which) { %(own)s } return result; }
  static long double exact(int which, long double x, long double y) { long double result = 0; switch (which) { %(long)s } return result; }
endcode
InLanes = seq inout(int which, real x, real y) out(real result, bool is_nan) cost(10us)
  switch (which) { %(own)s }
  if ((is_nan = result != result)) result = 0;
endseq
Judge = seq in(int which, real x, real y, real result, bool is_nan) out(double error, long unequal)
    state(double worst[%(count)d]; long differing[%(count)d])
  const real own = scalar(which, x, y);
  differing[which] += is_nan ? own == own : memcmp(&own, &result, sizeof own) != 0;
  const long double truth = exact(which, x, y);
  const int digits = sizeof(real) == 8 ? 53 : 24, least = sizeof(real) == 8 ? -1022 : -126;
  double off = isnan(truth) != isnan(own) || (own == own && !signbit(truth) != !signbit(own)) ? INFINITY : 0;
  if (off == 0 && own == own && own != (real)truth)
    off = fabsl(own - truth) / ldexpl(1, (truth == 0 || ilogbl(truth) < least ? least : ilogbl(truth)) + 1 - digits);
  if (!(off <= worst[which])) worst[which] = off;
  skc_drop();
@end
  for (int each = 0; each < %(count)d; each++) {
    error = worst[each];
    unequal = differing[each];
    skc_emit();
  }
endseq
InLanes | Judge
"""


def arguments(size):
    """Every magnitude, the ranges where results overflow or vanish, multiples of a right angle, and the special values."""
    generator = random.Random(size)
    code = "d" if size == 8 else "f"
    special = [0.0, 1.0, 2.0, 0.5, 0.875, math.inf, math.nan, 5e-324, 1e-45, 1e-38, 3e38, 88.7228, 709.78, 745.1, 103.9, 4096.0]
    # Near ties.
    special += [0.50000006, 0.5 + 2**-53]
    # The last results before an overflow.
    special += [709.7827128, 709.78271289338, 1023.9999999, 308.254715559, 1.797692e308] if size == 8 else [88.72283, 127.99999, 38.531837, 3.402823e38]
    special += [-value for value in special]
    pairs = [(x, y) for x in special for y in special]
    for _ in range(1000):
        anything = struct.unpack(f"2{code}", generator.randbytes(2 * size))
        pairs += [anything, (generator.randrange(1, 10 ** generator.randint(1, 7)) * math.pi / 2, 1)]
        pairs += [(generator.uniform(-reach, reach), generator.uniform(-9, 9)) for reach in (1, 2, 6, 28, 110, 750)]
    generator.shuffle(pairs)
    record = struct.Struct(f"i2{code}")
    return b"".join(record.pack(which, x, y) for which in range(len(FUNCTIONS)) for x, y in pairs)


class Vecmath(TestCase):
    def test_each_function_keeps_its_bound_and_its_bits(self):
        for real, suffix, size in (("double", "", 8), ("float", "f", 4)):
            source = self.write(f"{real}.p3l", PROGRAM % {"own": cases(suffix), "long": cases("l"), "count": len(FUNCTIONS)})
            numbers = self.write("numbers", arguments(size))
            for march in MARCHES:
                options = (f"-DREAL={real}", "--march", march)
                result = run(build(source, *options), "--in", "raw", "--out", "jsonl", "--stats", numbers).succeeded()
                self.assertIn("InLanes (lanes)", result.stderr)
                for name, line in zip(FUNCTIONS, result.text.splitlines(), strict=True):
                    with self.subTest(real=real, march=march, function=name):
                        self.assertEqual(json.loads(line)["unequal"], 0)
                        self.assertLessEqual(float(json.loads(line)["error"]), BOUNDS.get(name, 1))

    def test_it_reaches_earlier_imports_and_pointers_and_spares_the_programs_names(self):
        self.write("part.p3l", "code\n  static double (*const grow)(double) = exp;\nendcode\n")
        source = self.write(
            "p.p3l",
            'import "part.p3l"\nimport vecmath\nparam(double tanh = 2)\n'
            'code\n  extern double libm_exp(double) __asm__("exp");\nendcode\n'
            "S = seq in(double x) out(double log) log = grow == libm_exp ? -1 : grow(x) * tanh; endseq\nS\n",
        )
        program = build(source, "-Werror")
        self.assertEqual(run(program, input="0\n").succeeded().text, "2\n")

    def test_it_links_under_link_time_optimisation(self):
        source = self.write("p.p3l", "import vecmath\nS = seq inout(double x) x = exp(x) + pow(2, x); endseq\nS\n")
        self.assertEqual(skc("run", source, input="0\n", env={"CC": "gcc -flto", "CXX": "g++ -flto"}).succeeded().text, "2\n")

    def test_lanes_are_worth_more_with_it(self):
        stage = "S = seq inout(double x) x = exp(sin(x)) + log(x); endseq\nS\n"
        plain, imported = (
            json.loads(skc("report", self.write("p.p3l", lead + stage), "--json").succeeded().text)["stages"][0]
            for lead in ("", "import vecmath\n")
        )
        self.assertEqual((plain["in_lanes"], imported["in_lanes"]), (False, True))


if __name__ == "__main__":
    unittest.main()
