"""Seeded programs of arithmetic stages, whose forms must agree under gcc and clang.

`python3 tests/system/arithmetic.py FIRST LAST` tries those seeds and prints each difference. MARCH names a CPU.
"""

import itertools
import os
import random
import sys
from collections.abc import Iterator, Sequence

import support

COMPILERS = {"gcc": "g++", "clang-19": "clang++-19"}
MODES = ("FE_TONEAREST", "FE_UPWARD", "FE_DOWNWARD", "FE_TOWARDZERO")
REALS = {"a": "double", "b": "double", "c": "double", "d": "double", "f": "float", "g": "float"}
INTEGERS = {"i": "int", "u": "unsigned", "n": "long"}
PORTS = {**REALS, **INTEGERS, "h": "unsigned long"}
EXACT = ("fabs", "floor", "ceil", "trunc", "rint", "nearbyint", "round")
INEXACT = ("sin", "exp", "cbrt", "tanh", "erf", "__builtin_cos", "__builtin_expm1", "log_gamma")
HELPERS = """
#include <complex.h>
#include <fenv.h>
static inline double log_gamma(double x) { int sign; return lgamma_r(fabs(x) + 0.1, &sign); }
static inline double tame(double x) { return fabs(x) < 1e4 ? x : 1.7; }
static inline unsigned long bits(double x) {
  union { double real; unsigned long bits; } both = {isnan(x) ? 0 : x};
  return both.bits;
}
"""
# The port h remembers what each stage received, but for NaNs, whose sign is left to the compiler.
DIGEST = "h = h * 31 + " + " + ".join([f"bits({x}) * {2 * k + 3}" for k, x in enumerate(REALS)] + [*INTEGERS]) + ";"
REVIVAL = "a = tame(a) + h % 64 * 0.01; b = tame(b) - 0.3; c = tame(c) + 0.7; f = tame(f); g = tame(g) + 0.1f;"
START = ("u = item * 2654435761u; i = item % 1000 - 500; n = (long)u * i * 977; f = i * 0.25f; g = u % 1000 * 0.001f; "
         "a = u * 0x1p-31; b = i * 0.5; c = u % 9973 / 7919.0; d = item * 0.001; h = 0;")


class Program:
    """Seeds take turns: plain; under a rounding mode; with shifts and conversions out of range; with both."""

    def __init__(self, seed: int, compiler: str, stages: int = 5) -> None:
        self.seed = seed
        self.compiler = compiler
        self.random = random.Random(seed)
        self.rounds = seed % 2 == 1
        self.is_defined = seed % 4 < 2
        # Every other stage keeps to what lanes can do.
        self.bodies = [self.body(for_lanes=number % 2 == 1) for number in range(stages)]

    def real(self, depth: int, for_lanes: bool) -> str:
        pick = self.random.choice
        if depth == 0:
            return pick([*REALS, *REALS, "0.1", "-2.5", "0.3f", "(double)i", "(float)u", "(n * 0x1p-40)"])
        x, y, z = (self.real(depth - 1, for_lanes) for _ in range(3))
        shapes = [f"({x} {pick('+-*/')} {y})", f"({x} * {y} {pick('+-')} {z})", f"(- {x})", f"(float){x}",
                  f"{pick(EXACT)}({x} * 4)", f"sqrt(fabs({x}))", f"({x} < {y} ? {z} : {x})"]
        return pick(shapes + ([] if for_lanes else [f"{pick(INEXACT)}(tame({x}))"] * 3))

    def integer(self, depth: int) -> str:
        pick = self.random.choice
        if depth == 0:
            return pick([*INTEGERS, *INTEGERS, "7", "2654435761u"])
        x, y, real = self.integer(depth - 1), self.integer(depth - 1), self.real(0, True)
        shapes = [f"({x} {pick('+-*^|')} {y})", f"({x} {pick('/%')} (({y} & 255) + 1))", f"({x} >> ({y} & 31))",
                  f"((unsigned){x} << ({y} & 31))", f"(long)(tame({real}) * 1000)", f"lround(tame({real}))"]
        if not self.is_defined:
            narrow = pick(["int", "unsigned", "short", "unsigned char", "unsigned long"])
            shapes += [f"({x} {pick(['<<', '>>'])} (i & 63))", f"({narrow})({pick([*REALS])} * {pick(['300', '3e9'])})"] * 2
        return pick(shapes)

    def statement(self, for_lanes: bool) -> str:
        pick = self.random.choice
        p, q, r, s = self.random.sample("abcd", 4)
        shapes = [
            f"{pick([*REALS])} = tame({self.real(2, for_lanes)});",
            f"{pick([*REALS])} = {self.real(2, for_lanes)};",
            f"{pick([*INTEGERS])} += {self.integer(2)};",
            f"{{ double re = {p} * {r} - {q} * {s}; {q} = tame({p} * {s} + {q} * {r}); {p} = tame(re); }}",
            f"for (int k = 0; k < 24; k++) {p} = {p} * 0.9 + k * {pick([*REALS])} * 0.01;",
        ]
        # Where clang can see that a shift is out of range, it leaves whatever is in a register.
        if not self.is_defined and self.compiler == "gcc":
            shapes.append(f"for (int k = 0; k < {pick([12, 40])}; k++) u += (unsigned)n << 3 * k;")
        if not for_lanes:
            shapes += [
                f"{{ double v[8], w[8]; for (int k = 0; k < 8; k++) w[k] = {p} + k * {q}; for (int k = 0; k < 8; k += 2) "
                f"v[k] = w[k] * {r} - w[k + 1], v[k + 1] = w[k + 1] * {r} + w[k]; {s} = tame(v[u & 7]); }}",
                f"{{ double complex z = (a + b * I) * (c + d * I); {p} = tame(creal(z)); {q} = tame(cimag(z)); }}",
            ]
        return pick(shapes)

    def body(self, for_lanes: bool) -> str:
        lines = [DIGEST, REVIVAL] + [self.statement(for_lanes) for _ in range(5)]
        if for_lanes:
            lines.append("for (int k = 0; k < 60; k++) f = f * 0.75f + g * 0.125f, u = (u ^ u >> 7) + k;")
        # What neighbouring results invite a compiler to vectorise, and constants that the next stage could fold.
        return "\n  ".join(lines + [self.random.choice([
            "{ double re = a * c - b * d; b = a * d + b * c; a = re; }",
            "a = (float)a; b = (float)b; c = (float)c; d = (float)d;",
            f"i = {self.random.randint(33, 62)}; d = 0.7;",
        ])])

    def source(self) -> str:
        ports = ", ".join(f"{kind} {name}" for name, kind in PORTS.items())
        init = f"param(int mode = 0)\ninit\n  fesetround((int[]){{{', '.join(MODES)}}}[mode]);\nendinit\n"
        stages = "".join(f"S{k} = seq inout({ports}) cost(10us)\n  {body}\nendseq\n" for k, body in enumerate(self.bodies))
        return (f"code{HELPERS}endcode\n{init if self.rounds else ''}"
                f"Start = seq in(int item) out({ports})\n  {START}\nendseq\n{stages}"
                f"Show = seq in({ports}) out(unsigned long digest)\n  digest = {DIGEST}\nendseq\n"
                f"Start | {' | '.join(f'farm(S{k})' for k in range(len(self.bodies)))} | Show\n")

    def plain_loop(self, items: int) -> str:
        """The same in C alone, which takes the mode as its argument."""
        variables = " ".join(f"{kind} {name};" for name, kind in PORTS.items())
        return ("#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>\n" + HELPERS +
                f"int main(int count, char** words) {{ fesetround((int[]){{{', '.join(MODES)}}}[atoi(words[1])]);\n"
                f"for (int item = 0; item < {items}; item++) {{ {variables} {START}\n" + "\n".join(self.bodies) +
                f'\n{DIGEST} printf("%lu\\n", h); }} }}\n')

    def faults(self, march: str = "native", forms: Sequence[str] = support.FORMS, items: int = 4000) -> Iterator[str]:
        """Where C defines the results, the reference is an unoptimised C loop. Else it is the sequential form."""
        folder = support.new_folder()
        (folder / "program.p3l").write_text(self.source())
        environment = {"CC": self.compiler, "CXX": COMPILERS[self.compiler]}
        for form in forms:
            support.skc("build", "program.p3l", "-o", form, "--form", form, "--march", march, cwd=folder,
                        env=environment).succeeded()
        if self.is_defined:
            (folder / "loop.c").write_text(self.plain_loop(items))
            # clang folds the spellings with __builtin_ only when it optimises.
            support.run("clang-19", "-O0", "-w", "-fno-builtin", "-ffp-contract=off", "-fwrapv", "-D_GNU_SOURCE",
                        *["-frounding-math"] * self.rounds, "loop.c", "-o", "loop", "-lm", cwd=folder).succeeded()
        text = "".join(f"{item}\n" for item in range(items))
        for mode in range(len(MODES) if self.rounds else 1):
            outputs = {
                form: support.run(folder / form, "-j", 2, *[f"--mode={mode}"] * self.rounds, input=text).succeeded().text
                for form in forms
            }
            expected = support.run(folder / "loop", mode).succeeded().text if self.is_defined else outputs["sequential"]
            for form, output in outputs.items():
                pairs = itertools.zip_longest(output.splitlines(), expected.splitlines())
                if wrong := [item for item, (got, wanted) in enumerate(pairs) if got != wanted]:
                    yield (f"seed {self.seed}, {self.compiler} for {march}, {MODES[mode]}, {form}: {len(wrong)} items "
                           f"differ, first {wrong[0]}")


if __name__ == "__main__":
    found = False
    for seed, compiler in itertools.product(range(int(sys.argv[1]), int(sys.argv[2]) + 1), COMPILERS):
        for fault in Program(seed, compiler).faults(os.environ.get("MARCH", "native")):
            print(fault, flush=True)
            found = True
    sys.exit(found)
