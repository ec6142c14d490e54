"""The C compiler keeps to the arithmetic that is written, in every form and however it is called."""

import ctypes
import math
import platform
import random
import re
import shlex
import struct
import unittest

import arithmetic
from support import BUILD, TestCase, build, run, skc

PRODUCT = "re = a * c - b * d; im = a * d + b * c;"
MULTIPLY = "Multiply = seq in(double a, double b, double c, double d) out(double re, double im)\n{}\nendseq\nMultiply"
IN_LOOP = """
Multiply = seq in(double[] x, double[] y) out(double[] z)
  skc_resize(z, x.len);
  for (size_t k = 0; k + 1 < x.len; k += 2) {
    z.data[k] = x.data[k] * y.data[k] - x.data[k + 1] * y.data[k + 1];
    z.data[k + 1] = x.data[k] * y.data[k + 1] + x.data[k + 1] * y.data[k];
  }
endseq
Multiply
"""


def rows(result) -> list[tuple[float, ...]]:
    return [tuple(map(float, line.split(","))) for line in result.succeeded().text.splitlines()[1:]]


class Arithmetic(TestCase):
    def setUp(self):
        super().setUp()
        generator = random.Random(1)
        self.numbers = [[generator.uniform(1, 2) for _ in range(4)] for _ in range(300)]
        self.text = "a,b,c,d\n" + "".join(",".join(map(repr, row)) + "\n" for row in self.numbers)
        self.products = [(a * c - b * d, a * d + b * c) for a, b, c, d in self.numbers]

    def test_a_slice_of_the_generator(self):
        for seed, compiler in ((1, "gcc"), (2, "gcc"), (0, "clang-19"), (3, "clang-19")):
            with self.subTest(seed=seed, compiler=compiler):
                faults = arithmetic.Program(seed, compiler).faults(forms=("sequential", "as-written", "auto"))
                self.assertFalse("\n".join(faults))

    def test_a_narrow_port_holds_only_its_own_bits(self):
        program = self.write("p.p3l", """
            Cut = seq in(long n) out(bool b, signed char c, unsigned char u, short s) b = n & 1, c = u = s = n; endseq
            Widen = seq in(bool b, signed char c, unsigned char u, short s) out(long w, long x, long y, long z)
              w = b, x = c, y = u, z = s;
            endseq
            Cut ; Widen""")
        for c, cxx in arithmetic.COMPILERS.items():
            result = skc("run", program, input="30\n131071\n", env={"CC": c, "CXX": cxx})
            self.assertEqual(rows(result), [(0, 30, 30, 30), (1, -1, 255, -1)], c)

    def test_a_complex_product_is_not_fused(self):
        self.assertEqual(rows(run(build(MULTIPLY.format(PRODUCT)), input=self.text)), self.products)

    def test_nor_beside_a_call_of_fma(self):
        source = MULTIPLY.format(PRODUCT + 'if (fma(a, b, -(a * b)) > 1) skc_fail("no rounding error");')
        self.assertEqual(rows(run(build(source), input=self.text)), self.products)

    def test_nor_in_another_c_file(self):
        helper = self.write("product.c", "void product(double* restrict to, double a, double b, double c, double d) {\n"
                            f"double re, im; {PRODUCT} to[0] = re; to[1] = im; }}\n")
        source = ("code\nvoid product(double*, double, double, double, double);\nendcode\n" +
                  MULTIPLY.format("double to[2]; product(to, a, b, c, d); re = to[0]; im = to[1];"))
        self.assertEqual(rows(run(build(source, helper), input=self.text)), self.products)

    @unittest.skipUnless(platform.machine() == "x86_64", "it reads x86 assembly")
    def test_emitted_loops_are_vectorised_but_not_fused_on_any_cpu(self):
        skc("emit", self.write("loop.p3l", IN_LOOP), "-o", self.folder, "--for-build").succeeded()
        flags = shlex.split((self.folder / "loop.cflags").read_text())
        for march in ("x86-64-v3", "x86-64-v4", "bdver2"):
            assembly = run("gcc", "-O3", f"-march={march}", *flags, "-I", BUILD / "include", "-S", "-o", "-",
                           self.folder / "loop_stages.c").succeeded().text
            self.assertIn("vmulpd", assembly)
            self.assertEqual(re.findall(r"vfn?m(?:add|sub)\w+", assembly), [])

    def test_rounding_to_float_is_not_dropped(self):
        source = "Round = seq inout(double a, double b, double c, double d)\n" \
                 "a = (float)a; b = (float)b; c = (float)c; d = (float)d;\nendseq\nRound"
        expected = [struct.unpack("4f", struct.pack("4f", *row)) for row in self.numbers]
        self.assertEqual(rows(run(build(source), input=self.text)), expected)

    def test_constant_arguments_go_to_libm(self):
        libm = ctypes.CDLL("libm.so.6")
        libm.cbrt.restype = libm.lgamma.restype = ctypes.c_double
        constants = [1.1 + 0.37 * k for k in range(12)]
        body = "".join(f'skc_printf(text, "%a %a ", __builtin_cbrt({x!r}), lgamma_r({x!r}, &n));' for x in constants)
        result = run(build(f"Fold = seq in(int n) out(char[] text) {body} endseq\nFold"), input="1\n").succeeded()
        expected = [function(ctypes.c_double(x)) for x in constants for function in (libm.cbrt, libm.lgamma)]
        self.assertEqual([float.fromhex(word) for word in result.text.split()], expected)

    def test_a_constant_from_the_stage_before_is_not_folded(self):
        source = """
            Count = seq in(unsigned n) out(unsigned x, int count) x = n; count = 40; endseq
            Shift = seq in(unsigned x, int count) out(unsigned y) y = x << count; endseq
            Count | Shift"""
        fused, apart = (run(build(source, form=form), input="3\n").succeeded() for form in ("sequential", "as-written"))
        self.assertEqual(fused.text, apart.text)

    def test_the_rounding_mode_that_init_sets(self):
        source = """
            code
              #include <fenv.h>
            endcode
            init fesetround(FE_UPWARD); endinit
            Round = seq in(int n) out(long nearest, long upward) cost(10us)
              for (int i = 0; i < 100; i++) {
                float x = (n + i) * 0.25f;
                nearest += (int)roundf(x);
                upward += (int)rintf(x);
              }
            endseq
            Round"""
        quarters = [[(n + i) / 4 for i in range(100)] for n in range(-2000, 2000)]
        expected = [(sum(int(x + math.copysign(0.5, x)) for x in xs), sum(map(math.ceil, xs))) for xs in quarters]
        for march in ("native", "x86-64")[:1 + (platform.machine() == "x86_64")]:
            result = run(build(source, "--march", march), input="".join(f"{n}\n" for n in range(-2000, 2000)))
            self.assertEqual(rows(result), expected)


if __name__ == "__main__":
    unittest.main()
