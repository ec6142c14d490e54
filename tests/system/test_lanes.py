"""Stages in vector lanes write what the sequential form writes, and fail where it fails."""

import json
import platform
import unittest
from pathlib import Path

from support import TestCase, build, run, skc

CPU_FLAGS = Path("/proc/cpuinfo").read_text().split()

# The declared costs make the gain in lanes outweigh any hand-off.
COLLATZ = """
param(long bad = -1)

Thin = seq inout(int n) cost(10us)
  unsigned h = n;
  for (int r = 0; r < 20; r++) h = (h ^ h >> 7) * 2654435761u;
  if (h % 3 == 0 && n > 0 && n != bad) skc_drop();
endseq

Walk = seq in(int n) out(int start, int steps, float peak) cost(10us)
  start = n;
  for (unsigned x = n; x != 1; steps++) {
    x = x & 1 ? 3 * x + 1 : x / 2;
    peak = peak * 0.5f + (x & 255);
  }
endseq

Check = seq inout(int start, int steps, float peak) cost(10us)
  for (int r = 0; r < 20; r++) peak = peak * 0.99f + r;
  if (start == bad) skc_fail("%d took %d steps", start, steps);
  steps = steps * 1000 / (start - 30000);
endseq

Thin | Walk | Check
"""

# Items so large that a batch's results do not fit one buffer.
WIDE = """
code
  typedef struct { float cell[200]; } Row;
endcode

Spread = seq in(int n) out(Row row) cost(100us)
  float x = n;
  for (int k = 0; k < 200; k++) {
    for (int r = 0; r < 30; r++) x = x * 0.999f + k;
    row.cell[k] = x;
  }
endseq

Sum = seq in(Row row) out(double total) state(double sum = 0)
  total = sum += row.cell[0] - row.cell[199];
endseq

Spread | Sum
"""

# Each way to read memory that the lanes do not hold: an input's arrays, a table, and pointers whose bounds are unknown.
READS = """
param(long bad = -1)
code
  struct cell { short tag; float weight; long wide[3]; };
  static struct cell cells[100];
  static int *ranks, *nowhere;
  static SKC_ARRAY(double) roots;
  static unsigned stirred(unsigned h) { for (int r = 0; r < 40; r++) h = (h ^ h >> 7) * 2654435761u; return h; }
  static long last_of(SKC_ARRAY(long) list) { return list.len ? list.data[list.len - 1] : -1; }
endcode
init
  ranks = (int *)malloc(1000 * sizeof *ranks) + 500;
  for (int i = 0; i < 1000; i++) {
    ranks[i - 500] = i * 7;
    skc_push(roots, sqrt(i));
    cells[i % 100] = (struct cell){i, i / 8.0f, {i, -i, 3L * i}};
  }
endinit

Lists = seq in(int n) out(int id, long[] list, char[] text)
  for (int i = 0; i < n % 7; i++) skc_push(list, (long)n * i);
  if (n % 5) skc_printf(text, "%d", n);
  id = n;
endseq

Arrays = seq in(int id, long[] list, char[] text) out(int n, long sum) cost(10us)
  for (size_t i = 0; i < list.len; i++) sum += stirred(list.data[i]) % 9;
  for (int i = 0; text.data[i]; i++) sum += text.data[i];
  sum += last_of(list) + stirred(id) + (long)(8 * roots.data[id % roots.len]) + cells[id % 100].wide[id % 3];
  n = id;
endseq

Tables = seq inout(int n, long sum) out(float weight) cost(10us)
  const unsigned h = stirred(n);
  weight = cells[h % 100].weight + cells[n % 100].tag;
  if (h & 1) weight += ranks[(int)(h % 1000) - 500];
  if (n == 19000 && bad >= 0) weight += nowhere[n];
  if (n == bad) skc_fail("bad %d", n);
endseq

Lists | Arrays | Tables
"""

# Each kind of accumulation, behind a stage in lanes that drops items.
TOTALS = """
param(long bad = -1)
Thin = seq inout(int n) cost(10us)
  unsigned h = n;
  for (int r = 0; r < 20; r++) h = (h ^ h >> 7) * 2654435761u;
  if (h % 5 == 0 && n != bad) skc_drop();
endseq

Totals = seq in(int n) out(char[] text) cost(10us)
    state(long odd = 7; unsigned char wraps; int least = 1000; float most = -1; unsigned any, all = ~0u, mixed = 5;
          long counts[4][8]; skc_sum sums[2])
  unsigned h = n;
  for (int r = 0; r < 40 + n % 4; r++) {
    h = (h ^ h >> 7) * 2654435761u;
    if (h & 1) odd++;
    wraps -= h;
  }
  if (n == bad) skc_fail("bad %d", n);
  if (n % 11 == 0) skc_drop();
  const int small = h % 5000 + 1;
  const float real = (int)h * 0.25f;
  if (small < least) least = small;
  most = real > most ? real : most;
  any |= 1u << h % 20;
  all &= h | 0xf0;
  mixed ^= h;
  if (h & 64) counts[h % 4][n % 8] += n;
  skc_sum_add(&sums[n % 2], real / 3);
  skc_drop();
@end
  skc_printf(text, "%ld %d %d %a %x %x %x %ld %ld %a %a", odd, wraps, least, most, any, all, mixed, counts[0][0],
             counts[3][5], skc_sum_value(&sums[0]), skc_sum_value(&sums[1]));
  skc_emit();
endseq

Thin | Totals
"""


def numbers(values) -> str:
    return "".join(f"{value}\n" for value in values)


class Lanes(TestCase):
    OPTIONS = ()
    # The stages of COLLATZ that must be in lanes. Narrower vectors do not pay for Walk.
    IN_LANES = {"Thin", "Walk", "Check"} if "avx2" in CPU_FLAGS else {"Thin", "Check"}

    def build(self, source, form="auto"):
        return build(source, *self.OPTIONS, form=form)

    def assert_as_sequential(self, source, text, *arguments):
        planned = [stage["label"] for stage in self.measured(self.build(source), "1\n") if stage["in_lanes"]]
        self.assertTrue(planned)
        if source is COLLATZ:
            self.assertLessEqual(self.IN_LANES, set(planned))
        expected = run(self.build(source, "sequential"), *arguments, input=text)
        for workers in (1, 3):
            result = run(self.build(source), "-j", workers, *arguments, input=text)
            self.assert_same_bytes(result.stdout, expected.stdout)
            self.assertEqual((result.status, result.stderr), (expected.status, expected.stderr))
        return expected

    def measured(self, executable, text):
        profile = self.folder / "profile.json"
        run(executable, "-j", 1, "--profile", profile, input=text).succeeded()
        return json.loads(profile.read_text())["stages"]

    def test_streams_of_every_awkward_length(self):
        for count in (0, 1, 7, 63, 64, 65, 129, 1000, 20000):
            with self.subTest(count=count):
                self.assert_as_sequential(COLLATZ, numbers(range(1, count + 1))).succeeded()

    def test_the_stages_run_in_lanes_and_count_their_items(self):
        text = numbers(range(1, 20001)) * 100
        in_lanes, scalar = (self.measured(self.build(COLLATZ, form), text) for form in ("auto", "sequential"))
        self.assertLessEqual(self.IN_LANES, {stage["label"] for stage in in_lanes if stage["in_lanes"]})
        # `in_lanes` gives only the plan. A gain is recorded once the lanes have run beside the scalar code.
        self.assertLessEqual(self.IN_LANES, {stage["label"] for stage in in_lanes if "lane_speedup" in stage})
        self.assertEqual([stage["items_out"] for stage in in_lanes], [stage["items_out"] for stage in scalar])
        self.assertLess(in_lanes[0]["items_out"], 1_500_000)

    def test_the_gain_in_a_profile_replaces_the_estimate(self):
        self.measured(self.build(COLLATZ), numbers(range(1, 20001)))
        source, path = self.write("program.p3l", COLLATZ), self.folder / "profile.json"
        profile = json.loads(path.read_text())

        def reported(gain):
            profile["stages"][0] |= {"lane_speedup": gain, "seconds": 1, "cpu_seconds": 1}
            path.write_text(json.dumps(profile))
            report = skc("report", source, *self.OPTIONS, "--profile", path, "--json").succeeded()
            return json.loads(report.text)["stages"][0]

        low, high = reported(3), reported(6)
        self.assertEqual((low["lane_speedup"], high["lane_speedup"]), (3, 6))
        self.assertAlmostEqual(high["t_seq"] / low["t_seq"], 2, places=3)

    def test_a_failure_names_its_line_after_drops(self):
        result = self.assert_as_sequential(COLLATZ, numbers(range(1, 20000)), "--bad=12345")
        self.assert_fails(result, 1, ":12345", "Check", "12345 took 50 steps")

    def test_a_later_item_that_never_ends_does_not_hide_a_failure(self):
        result = self.assert_as_sequential(COLLATZ, numbers([*range(1, 5003), 0, *range(1, 500)]), "--bad=5002")
        self.assert_fails(result, 1, "5002 took")

    def test_a_later_division_by_zero_does_not_hide_a_failure(self):
        result = self.assert_as_sequential(COLLATZ, numbers([*range(1, 5003), *[30000, 30001] * 99]), "--bad=5002")
        self.assert_fails(result, 1, "5002 took")

    def test_an_if_that_the_c_compiler_takes_otherwise(self):
        def mix(condition):
            return f"""Mix = seq inout(unsigned n) cost(10us)
                for (int r = 0; r < 50; r++)
                #if {condition}
                  n = (n ^ n >> 7) * 2654435761u;
                #else
                  n = (n ^ n >> 9) * 2246822519u;
                #endif
                endseq
                Mix"""

        text = numbers(range(20_000))
        # So only the condition can keep the stage out of lanes.
        self.assert_as_sequential(mix("1"), text).succeeded()
        for condition in ("defined __OPTIMIZE__", "__GNUC__ >= 5", "__has_builtin(__builtin_bitreverse32)"):
            outputs = [run(self.build(mix(condition), form), input=text).succeeded().stdout for form in ("auto", "sequential")]
            self.assert_same_bytes(*outputs)

    def test_arrays_tables_and_pointers(self):
        text = numbers(range(20000))
        measured = self.measured(self.build(READS), text * 20)
        self.assertEqual([stage["label"] for stage in measured if "lane_speedup" in stage], ["Arrays", "Tables"])
        self.assert_as_sequential(READS, text).succeeded()
        self.assert_fails(self.assert_as_sequential(READS, text, "--bad=18999"), 1, "bad 18999")
        self.assert_fails(self.assert_as_sequential(READS, text, "--bad=19001"), -11, "Tables", ":19001")

    def test_a_merged_stage_runs_in_lanes_itself(self):
        text = numbers(range(20001))
        if "avx2" in CPU_FLAGS and not self.OPTIONS:
            totals = self.measured(self.build(TOTALS), text * 20)[-1]
            self.assertEqual(("lane_speedup" in totals, totals["items_out"]), (True, 1))
            report = skc("report", self.write("p.p3l", TOTALS), "--json").succeeded()
            self.assertGreater(json.loads(report.text)["stages"][-1]["lane_speedup"], 1)
        for stream in ("", "3\n", text):
            self.assert_as_sequential(TOTALS, stream).succeeded()
        self.assert_fails(self.assert_as_sequential(TOTALS, text, "--bad=18999"), 1, ":19000", "bad 18999")

    def test_large_items(self):
        self.assert_as_sequential(WIDE, numbers(range(5000))).succeeded()


class Sanitized(TestCase):
    def test_tiles_may_lie_where_arrays_had_guards(self):
        source = """Digits = seq inout(long n) cost(10us) SKC_ARRAY(char) text = {0}; skc_printf(text, "%ld", n); n += text.len; endseq
            Mix = seq inout(long n) cost(10us) for (int r = 0; r < 50; r++) n = (n ^ n >> 7) * 2654435761 & 0xffffff; endseq
            Digits | Mix"""
        numbers = "".join(f"{n}\n" for n in range(3000))
        result = run(build(source, "--sanitize", "address"), "-j1", "--stats", input=numbers).succeeded()
        self.assertIn("Mix (lanes)", result.stderr)
        self.assertEqual(result.stdout, run(build(source, form="sequential"), input=numbers).stdout)


@unittest.skipUnless(platform.machine() == "x86_64", "other CPUs have no such baseline")
class LanesWithoutAvx(Lanes):
    OPTIONS = ("--march", "x86-64")
    IN_LANES = {"Thin", "Check"}


if __name__ == "__main__":
    unittest.main()
