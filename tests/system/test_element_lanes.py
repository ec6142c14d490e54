"""A bracket's elements in vector lanes: reads in step with the index, and a merged stage at the end."""

import json
import unittest
from pathlib import Path

from support import TestCase, build, run, skc

CPU_FLAGS = Path("/proc/cpuinfo").read_text().split()
MARCHES = [march for march, flag in (("x86-64-v4", "avx512dq"), ("x86-64-v3", "avx2")) if flag in CPU_FLAGS]

MAKE = """
code
  #include <sys/mman.h>
  static int table[3][5000];
  static float *ring;
  static inline double churn(double x) { for (int r = 0; r < 60; r++) x = x * 0.75 + 1; return x; }
endcode
init
  ring = mmap(0, 4 * ((1L << 32) + 5000), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (ring == MAP_FAILED) skc_fail("no room for the ring");
  for (int i = 0; i < 15000; i++) table[i % 3][i / 3] = ring[(unsigned)i - 70] = i * 7;
endinit
Make = seq inout(long n) out(double[] a, float[] b)
  for (long i = 0; i < 3 * n + 400; i++) skc_push(a, i * 37 % 1009), skc_push(b, i * 41 % 997);
endseq
"""

READS = {
    "neighbours": "y = (i > 0 ? a.data[i - 1] : 9) + (i < n - 1 ? b.data[i + 1] : 8) + 3 * a.data[n + i];",
    "a pointer": "const double *at = &a.data[i + 2]; y = at[-2] - at[n];",
    "a moving subscript": "for (long j = i, k = 0; k < 3; k++, j += n) y = 2 * y + a.data[j];",
    "an int": "int j = i; y = b.data[j + 5] + table[n % 3][j];",
    "a subscript that wraps": "y = ring[(unsigned)i - 70];",
    "one that has wrapped": "long j = (unsigned)(i - 70); y = ring[j + 1];",
    "lanes that part": "long j = i; if (i % 3 == 0) j = i + 7; y = a.data[j] + a.data[2 * i] + a.data[n - i];",
    "lanes that leave a loop": "long j = i; for (int k = 0; k < (i & 3); k++) j += 2, y += a.data[j]; y -= b.data[j];",
    "slow items": "for (int k = 0; k < (i % 29 ? 2 : 300); k++) y = y / 2 + a.data[i + k]; y += b.data[i];",
}

FOLD = """
param(long bad = -1)
Zeros = seq in(long n, double[] a, float[] b) out(double[] xs)
  for (long i = 0; i < n; i++) skc_push(xs, i % 50 == 3 ? NAN : i % 100 == 77 ? ((n + i / 100) % 2 ? -0.0 : 0.0) : -1 - a.data[i]);
endseq
Fold = seq in(PORTS) out(char[] text) state(double most = -5000, least = 1; long count = 3; skc_sum sum)
  const double x = VALUE, y = churn(x);
  if (x == bad) skc_fail("bad");
  if (x > most) most = x;
  if (-x < least) least = -x;
  if (y > 3.9) count++, skc_sum_add(&sum, y * 0x1p-900);
  else if (y < 3.85) skc_sum_add(&sum, y);
  skc_drop();
@end
  skc_printf(text, "%a %a %ld %a", most, least, count, skc_sum_value(&sum));
  skc_emit();
endseq
Text = seq in(SHARED char[] text) out(char[] line) line = text; endseq
"""

LENGTHS = "".join(f"{n}\n" for n in (0, 1, 31, 63, 64, 65, 127, 200, 201, 1000, 2049, 4900))


@unittest.skipUnless(MARCHES, "narrower vectors do not pay here")
class ElementLanes(TestCase):
    def assert_as_sequential(self, source, stages, *arguments):
        expected = run(build(source, form="sequential"), *arguments, input=LENGTHS)
        for march in MARCHES:
            report = skc("report", self.write("p.p3l", source), "--json", "--march", march).succeeded()
            self.assertLessEqual(stages, {stage["name"] for stage in json.loads(report.text)["stages"] if stage["in_lanes"]})
            for workers in (1, 3):
                result = run(build(source, "--march", march), "-j", workers, *arguments, input=LENGTHS)
                self.assert_same_bytes(result.stdout, expected.stdout)
                self.assertEqual((result.status, result.stderr), (expected.status, expected.stderr))
        return expected

    def test_reads_in_step_and_out_of_it(self):
        names = [f"S{number}" for number in range(len(READS))]
        stages = "".join(
            f"{name} = seq in(long i, long n, double[] a, float[] b) out(double y) {body} y += churn(y); endseq\n"
            for name, body in zip(names, READS.values())
        )
        mix = """Mix = seq inout(long n, double[] a, float[] b) in(double[] y)
            for (long i = 0; i < n; i++) a.data[i] = fmod(a.data[i] + y.data[i], 4096);
            endseq\n"""
        steps = "".join(f" | map[n]({name}) | Mix" for name in names)
        self.assert_as_sequential(MAKE + stages + mix + "Make" + steps, set(names)).succeeded()

    def test_a_merged_stage_keeps_the_first_of_two_zeros(self):
        for ports, value, shared, bracket in (
            ("long i, double[] xs", "xs.data[i]", "double[] xs,", "reduce[xs.len](Fold)"),
            ("double element", "element", "", "reduce(Fold)"),
        ):
            stages = FOLD.replace("PORTS", ports).replace("VALUE", value).replace("SHARED", shared)
            source = MAKE + stages + f"Make | Zeros | {bracket} | Text"
            lines = self.assert_as_sequential(source, {"Fold"}, "--bad=5").succeeded().text.splitlines()
            self.assertEqual([line.split()[:2] for line in lines[7:9]], [["0x0p+0", "-0x0p+0"], ["-0x0p+0", "0x0p+0"]])
            self.assert_fails(self.assert_as_sequential(source, {"Fold"}, "--bad=-1009"), 1, "bad")

    def test_a_profile_charges_each_stage_its_own_time(self):
        source = """Long = seq in(long i, long n) out(double x) x = i; for (int r = 0; r < 2000; r++) x = x * 0.75 + 1; endseq
            Short = seq inout(double x) state(double most) for (int r = 0; r < 20; r++) x = x * 0.75 + 1;
              if (x > most) most = x; skc_drop(); @end x = most; skc_emit(); endseq
            reduce[n](Long | Short)"""
        profile = self.folder / "profile.json"
        run(build(source, "--march", MARCHES[0]), "-j1", "--profile", profile, input="100000\n" * 5).succeeded()
        long, short = json.loads(profile.read_text())["stages"]
        self.assertTrue(long["in_lanes"] and short["in_lanes"])
        self.assertGreater(long["seconds"], 3 * short["seconds"])

    def test_only_the_forms_that_use_lanes_are_drawn_so(self):
        stages = FOLD.replace("PORTS", "double element").replace("VALUE", "element").replace("SHARED", "")
        program = self.write("p.p3l", MAKE + stages + "Make | Zeros | reduce(Fold) | Text")
        drawing = skc("report", program, "--dot", "--march", MARCHES[0]).succeeded().text
        self.assertEqual((drawing.count('"Fold [lanes]"'), drawing.count('"Fold"')), (2, 1))


if __name__ == "__main__":
    unittest.main()
