"""window[n] on inputs that are long, live or in several files, and its examples."""

import array
import cmath
import itertools
import json
import math
import os
import random
import select
import shlex
import struct
import unittest

import support
import test_mpi

# Each group's first and last line, and where it starts.
ENDS = r"""
code
  #include <unistd.h>
endcode
param(long size = 2, step = 1)
param(long meeting = 0)
Ends = seq in(char[][] lines) out(char[] text) threadsafe
  // Groups that never run side by side would wait here for ever.
  static long arrived;
  if (meeting && __atomic_add_fetch(&arrived, 1, __ATOMIC_SEQ_CST) < meeting)
    while (__atomic_load_n(&arrived, __ATOMIC_SEQ_CST) < meeting) usleep(1000);
  skc_printf(text, "%s %s %s:%ld", lines.data[0].data, lines.data[lines.len - 1].data, skc_input.path, (long)skc_input.line);
endseq
window[size, step] | farm(Ends)
"""

FILTERS = """
defaults("--in raw --out raw")
param(int size = 7, reach = 0)
Smooth = seq in(float[] x) out(float y, short peak)
  for (size_t k = 0; k < x.len + reach; k++) {
    if (k == x.len) skc_fail("past the end");
    y += x.data[k] / (k + 1);
  }
  if (y > 1.5f) skc_drop();
  peak = x.data[y > 0 ? 0 : x.len - 1] * 100;
endseq
Thin = seq in(float[] y, short[] peak) out(float z)
  for (int k = 0; k < 20; k++) z += y.data[k] / (peak.data[k] | 1);
endseq
window[size, 1] | Smooth | window[20, 3] | Thin
"""

SPREAD = """
param(long size = 3)
Name = seq inout(long n) out(char[] name) cost(20us) skc_printf(name, "n%ld", n); endseq
Join = seq in(long[] n, char[][] name) out(char[] text) cost(20us)
  if (n.data[0] < 0) skc_fail("negative");
  skc_printf(text, "%s+%ld", name.data[0].data, n.data[n.len - 1]);
endseq
farm(Name) | window[size, 2] | farm(Join)
"""

HOST = r"""
#include "spread.h"
#include <stdio.h>

int main(void) {
  spread_in items[] = {{1}, {2}, {3}, {4}, {5}, {6}};
  spread_options options = spread_default_options();
  for (options.params.size = 3; options.params.size >= 0; options.params.size--) {
    spread_results results;
    skc_error error;
    const skc_status status = spread_run(&options, items, 6, &results, &error);
    for (size_t i = 0; i < results.count; i++) printf("%s ", results.items[i].text.data);
    printf("%s\n", status == SKC_OK ? "ok" : error.message);
    spread_free_results(&results);
  }
}
"""


def low_pass(samples, cutoff, step):
    shape = [math.sin(2 * math.pi * cutoff * (k - 31.5)) / (k - 31.5) * (0.54 - 0.46 * math.cos(2 * math.pi * k / 63)) for k in range(64)]
    return [sum(w * x for w, x in zip(shape, samples[at : at + 64])) / sum(shape) for at in range(0, len(samples) - 63, step)]


class Groups(support.TestCase):
    def test_groups_run_on_across_files_and_batches(self):
        places = [(name, line) for name, count in (("a", 40_001), ("b", 0), ("c", 2), ("d", 30_000)) for line in range(1, count + 1)]
        for name in "abcd":
            self.write(name, "".join(f"{name}{line}\n" for file, line in places if file == name))
        for form, (size, step) in itertools.product(("auto", "as-written"), ((2, 1), (7, 7), (5, 9000), (9000, 4000), (70_003, 1))):
            pairs = zip(places[::step], places[size - 1 :: step])
            expected = "".join(f"{file}{line} {last[0]}{last[1]} {file}:{line}\n" for (file, line), last in pairs)
            with self.subTest(form=form, size=size, step=step):
                result = support.run(support.build(ENDS, form=form), "-j3", f"--size={size}", f"--step={step}", *"abcd", cwd=self.folder)
                self.assert_same_bytes(result.succeeded().stdout, expected.encode())

    def test_a_long_window_is_not_copied_for_each_result(self):
        # With copies, this would move 10^11 lines.
        size, count = 300_000, 600_000
        lines = self.write("lines", "".join(f"{n}\n" for n in range(count)))
        for form in ("auto", "as-written"):
            result = support.run(support.build(ENDS, form=form), f"--size={size}", lines).succeeded()
            self.assertEqual(result.text.splitlines()[-1], f"{count - size} {count - 1} {lines}:{count - size + 1}")

    def test_the_groups_of_one_batch_run_side_by_side(self):
        result = support.run(support.build(ENDS), "-j4", "--size=900", "--meeting=4", input="x\n" * 903)
        self.assertEqual(result.succeeded().text, "".join(f"x x -:{line}\n" for line in (1, 2, 3, 4)))

    def test_a_group_leaves_as_soon_as_it_is_whole(self):
        for form in ("auto", "as-written"):
            with support.started(support.build(ENDS, form=form), "--size=2", "--step=2") as process:
                for lines, expected in ((b"a\nb\nc\n", b"a b -:1\n"), (b"d\n", b"c d -:3\n")):
                    process.stdin.write(lines)
                    self.assertTrue(select.select([process.stdout], [], [], support.TIMEOUT)[0])
                    self.assertEqual(os.read(process.stdout.fileno(), 100), expected)

    def test_memory_does_not_follow_the_stream(self):
        peak = self.folder / "peak"
        lines = self.write("lines", ("x" * 999 + "\n") * 20_000)
        for form in ("auto", "as-written"):
            command = (support.build(ENDS, form=form), "-j2", "--size=500", "--step=100", *[lines] * 20)
            support.run("time", "--format=%M", f"--output={peak}", *command, "-o", os.devnull).succeeded()
            self.assertLess(int(peak.read_text()), 100_000, f"KiB in {form}, for 400 MB of input")

    def test_each_run_of_a_library_starts_afresh(self):
        support.skc("emit", self.write("spread.p3l", SPREAD), "--library", "--for-build", "-o", self.folder).succeeded()
        include = f"-I{support.ROOT}/runtime/include"
        c, cxx = (shlex.split(os.environ.get(name, default)) for name, default in (("CC", "cc"), ("CXX", "c++")))
        self.write("host.c", HOST)
        support.run(*c, include, "@spread.cflags", "-c", "spread_stages.c", "host.c", cwd=self.folder).succeeded()
        parts = ("spread_network.cpp", "spread_stages.o", "host.o", support.BUILD / "lib/skc/libskc_runtime.a")
        support.run(*cxx, "-std=c++20", include, *parts, "-pthread", "-o", "host", cwd=self.folder).succeeded()
        expected = ["n1+3 n3+5 ok", "n1+2 n3+4 n5+6 ok", "n1+1 n3+3 n5+5 ok", "window[size, 2]: its size is 0, and must be at least 1"]
        self.assertEqual(support.run(self.folder / "host").succeeded().text.splitlines(), expected)

    def test_filters_in_lanes_give_the_sequential_bits(self):
        rng = random.Random(1)
        samples = [rng.uniform(-1, 1) for _ in range(100_000)]
        data = self.write("samples", array.array("f", samples).tobytes())
        report = json.loads(support.skc("report", self.write("p.p3l", FILTERS), "--json", "--pes=2").succeeded().text)
        self.assertTrue(report["stages"][1]["in_lanes"], report["stages"][1])
        programs = [support.build(FILTERS, form=form) for form in ("auto", "sequential")]
        for size in (1, 7, 300):
            in_lanes, scalar = (support.run(program, "-j3", f"--size={size}", data).succeeded().stdout for program in programs)
            self.assertGreater(len(scalar), 100_000)
            self.assert_same_bytes(in_lanes, scalar)
        self.assert_fails(support.run(programs[0], "--reach=1", data), 1, "Smooth: past the end")

    def test_trimming_fastq(self):
        rng = random.Random(2)
        text, expected = "", ""
        for number in range(3000):
            worst = rng.randint(2, 25)
            scores = [rng.randint(worst, 40) for _ in range(rng.randint(0, 120))]
            bases, letters = "".join(rng.choices("ACGTN", k=len(scores))), "".join(chr(33 + score) for score in scores)
            text += f"@read {number}\n{bases}\n+read {number}\n{letters}\n"
            while scores and scores[-1] < 20:
                scores.pop()
            if len(scores) >= 30 and sum(10 ** (-score / 10) for score in scores) <= len(scores) / 100:
                expected += f"@read {number}\n{bases[: len(scores)]}\n+\n{letters[: len(scores)]}\n"
        self.assertTrue(0.2 < len(expected) / len(text) < 0.8)
        program = support.build(support.ROOT / "examples/trim_fastq.p3l", "-Werror")
        self.assert_same_bytes(support.run(program, "-j3", input=text).succeeded().stdout, expected.encode())
        self.assert_fails(support.run(program, input=text + "@cut\nACGT\n"), 1, ":12001:", "in the middle of a read")

    def test_fm_radio(self):
        tone = (math.sin(2 * math.pi * 1000 * n / 960e3) for n in range(20_000))
        phases = itertools.accumulate(2 * math.pi * 75e3 / 960e3 * level for level in tone)
        data = bytes(round(127.5 + 100 * wave(phase)) for phase in phases for wave in (math.cos, math.sin))
        channel = low_pass([complex(i - 127.5, q - 127.5) for i, q in zip(data[::2], data[1::2])], 100 / 960, 4)
        levels = [cmath.phase(after / before) * 240 / 75 / (2 * math.pi) for before, after in itertools.pairwise(channel)]
        expected = [32767 * 0.8 * level for level in low_pass(levels, 15 / 240, 5)]
        self.assertAlmostEqual(max(expected) / 32767, 0.8, delta=0.01)
        programs = [support.build(support.ROOT / "examples/fm_radio.p3l", "-Werror", form=form) for form in ("auto", "sequential")]
        sound, sequential = (support.run(program, "-j3", input=data).succeeded().stdout for program in programs)
        self.assert_same_bytes(sound, sequential)
        for (sample,), wanted in zip(struct.iter_unpack("h", sound), expected, strict=True):
            self.assertAlmostEqual(sample, wanted, delta=1.5)


class OnRanks(test_mpi.Case):
    def test_groups_and_their_failures(self):
        data = self.write("numbers", "".join(f"{n}\n" for n in (*range(1, 3001), -1, 0, 0)))
        expected = "".join(f"n{n}+{n + 2 if n < 2999 else -1}\n" for n in range(1, 3000, 2))
        for form in ("normal", "as-written"):
            result = support.run(*test_mpi.mpirun(9), test_mpi.on_ranks(SPREAD, form), data)
            self.assertEqual(result.text, expected)
            self.assert_fails(result, 1, ":3001: stage Join: negative")


if __name__ == "__main__":
    unittest.main()
