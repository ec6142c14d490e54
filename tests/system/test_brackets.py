"""map, reduce and loop: against a model of the sequential run, on one worker and with their elements shared."""

import collections
import itertools
import json
import os
import re
import shlex
import signal
import unittest
from pathlib import Path

import support
import test_mpi

STAGES = f'import "{Path(__file__).parent / "programs/brackets.p3l"}"\n'


def hash_of(xs, h=7):
    for x in xs:
        h = (h * 31 + x) % 1000003
    return h


def until(xs):
    return list(itertools.takewhile(lambda x: x % 1000 != 777, xs))


def sum_by_tag(xs):
    return [tag + sum(x for x in xs if x % 11 == tag) for tag in sorted({x % 11 for x in xs}, reverse=True)]


def hash_by_tag(xs):
    live, sent = collections.defaultdict(int), []
    for x in xs:
        live[x % 11] = hash_of([x], live[x % 11])
        if x % 100 == 0:
            sent.append(live.pop(x % 11))
    return sent + [live[tag] for tag in sorted(live)]


def per_ten(xs):
    """The item that stops has opened its window."""
    taken = until(xs)
    return [sum(taken[t : t + 10]) + t for t in range(0, min(len(taken) + 1, len(xs)), 10)]


def halved(x):
    while x != 3:
        if (x := x // 2) < 2:
            return [x]
    return []


def stepped(xs):
    ys = []
    for count in range(5):
        zs = [(x + xs[(i + 1) % len(xs)] + (ys[i] if ys else 0)) % 1009 for i, x in enumerate(xs)]
        xs, ys = zs, zs if count % 2 else xs
    return [*xs, *ys, 1234]


def digits(x):
    return [int(digit) for digit in str(x)[::-1]] if x else []


# Each takes and sends a long[].
CASES = {
    "map(Triple)": lambda xs: [3 * x + 1 for x in xs],
    "map(Slow | farm(Triple))": lambda xs: [3 * x + 4 for x in xs],
    "map(Odd)": lambda xs: [x for x in xs if x % 2],
    "map(Repeat) ; map(Slow)": lambda xs: [x + 1 for x in xs for _ in range(x % 3)],
    "reduce(Sum) | One": lambda xs: [10 + sum(xs)],
    "map(Slow) | reduce(Hash) | One": lambda xs: [hash_of(x + 1 for x in xs)],
    "map(Slow | Running | Slow)": lambda xs: [x + 1 for x in itertools.accumulate(x + 1 for x in xs)],
    "map(Odd | Framed | Framed)": lambda xs: [5, 5, *(odd := [x for x in xs if x % 2]), len(odd), len(odd) + 2],
    "map(Rare | Last)": lambda xs: [78 if 78 in xs else -1],
    "map(Last)": lambda xs: xs[-1:] or [-1],
    "map(Kept | Running)": lambda xs: list(itertools.accumulate([x for k in (7, 5) for x in xs if x % k == 0])),
    "map(Tag | SumByTag)": sum_by_tag,
    "map(Tag | HashByTag)": hash_by_tag,
    "map(Until)": until,
    "map(Until | Sum)": lambda xs: [10 + sum(until(xs))],
    "map(Slow | Framed | Two | Sum)": lambda xs: [10 + 5 + (xs[0] + 1 if xs else 0) - 1],
    "map(Endless | Two)": lambda xs: xs[:1] * 2 + [-1],
    "map(Spell | Name) | Keep | map(Unname)": lambda xs: [int(f"{x}1") + len(str(x)) for x in xs],
    "map(Spell | Name | Unname | Running)": lambda xs: list(itertools.accumulate(int(f"{x}1") + len(str(x)) for x in xs)),
    "map(Digits | map(Slow) | reduce(Sum))": lambda xs: [10 + sum(d + 1 for d in digits(x)) for x in xs],
    "map(Slow | window[3] | Total)": lambda xs: [sum(x + 1 for x in xs[i : i + 3]) for i in range(0, len(xs), 3)],
    "map(Odd | Clock | PerTen)": lambda xs: per_ten([x for x in xs if x % 2]),
    "map(loop(Halve) until(n < 2))": lambda xs: [y for x in xs for y in halved(x)],
    "map[xs.len](Mirror) | Results": lambda xs: [x + i for i, x in enumerate(reversed(xs))],
    "map[xs.len](Pair) | Results": lambda xs: [y for i, x in enumerate(xs) for y in (x, i)],
    "map[xs.len](Ragged) | Results": lambda xs: [
        i + j for i, x in enumerate(xs) for j in range(2 if i < 100 else x % 6, 0, -1)
    ],
    "map[xs.len](map[3](Cell)) | Results": lambda xs: [x * 10 + j for x in xs for j in range(3)],
    "map[xs.len > 2 ? 3 : 0](map[xs.len * i](Cell)) | Results": lambda xs: [
        xs[i] * 10 + j for i in range(3 if len(xs) > 2 else 0) for j in range(len(xs) * i)
    ],
    "map[xs.len](reduce[2](Cell | Sum) | Finish) | Results": lambda xs: [20 * x + 11 + xs[0] for x in xs],
    "map[2](Whole | Spoil) | Both": lambda xs: xs + [x + 1 for x in xs] * 2,
    "map[xs.len](Scaled) | Results": lambda xs: [x + xs[0] + len(xs) for x in xs],
    "reduce[xs.len](Spread) | Result": lambda xs: [sum(xs) + 2 * len(xs)],
    "Begin | loop(map[xs.len](Step) | Swap) until(round == 5) | End": stepped,
}

# One program holds them all: a map over one index or none runs the case that the item asks for.
SELECTING = """
Keep = seq inout(named[] v) endseq
Both = seq in(long[] xs, long[] ys) out(long[] zs) zs = xs; skc_append(zs, ys.data, ys.len); endseq
Make = seq inout(long which) in(long count) out(long[] xs)
  for (long i = 0; i < count; i++) skc_push(xs, (i * 7919 + count) % 5003);
endseq
Take = seq in(long i, long which, long[] given) out(long[] xs) xs = given; endseq
Rename = seq in(long[] any) out(long[] made) made = any; endseq
Choose(long mine) = seq inout(long which, long[] xs) in(long[] made) if (which == mine) xs = made; endseq
Make | """ + " | ".join(f"map[which == {k}](Take | {case} | Rename) | Choose({k})" for k, case in enumerate(CASES))

FAULTS = """
code
  #include <unistd.h>
  // Each of an item's two faults is a kind and the index at which it strikes.
  static inline void strike(char kind, long i) {
    if (kind == 'f') skc_fail("at %ld", i);
    if (kind == 'e') exit(7);
    if (kind == 'c') *(volatile long*)(i * 0) = 1;
    if (kind == 'h') for (;;) usleep(1000);
  }
endcode
Check = seq in(long i, long n, char first, long at, char second, long then) out(long k, char kind)
  usleep(i == at ? 30000 : 100);
  k = i;
  kind = i == at ? first : i == then ? second : '-';
  strike(kind, i);
  if (kind == 's') skc_stop();
endseq
Spin = seq inout(long k, char kind) endseq
Serial = seq in(long k, char kind) out(long sum) state(long h = 0)
  if (kind == 'F' || kind == 'C') strike(kind - 'A' + 'a', k);
  h = (h * 31 + k) % 1000003;
  if (kind == '2') skc_emit();
  if (kind == '0') h = -1;
  skc_drop();
@end
  sum = h;
  if (h >= 0) skc_emit();
endseq
Show = seq in(long n, char first, long at, char second, long then) inout(long sum) endseq
reduce[n](Check | loop(Spin) until(kind != 'l') | Serial) | Show
"""

SHARING = """
code
  #include <pthread.h>
  #include <unistd.h>
  static pthread_barrier_t all;
endcode
param(int workers = 1)
init pthread_barrier_init(&all, NULL, workers); endinit
// Each waits for the others, so the program ends only if that many elements run at once.
Meet = seq in(long i, long rounds) out(long k) threadsafe local(long started)
@start
  fputs("start\\n", stderr);
@item
  pthread_barrier_wait(&all);
  k = i;
@end
  fputs("end\\n", stderr);
endseq
Count = seq inout(long rounds) in(long[] k) rounds--; endseq
loop(map[workers](Meet) | Count) until(rounds == 0)
"""

LANES = """
Make = seq in(long count, long bad) out(long[] as, int[] bs)
  for (long i = 0; i < count; i++) skc_push(as, i == bad ? 0 : i + 1), skc_push(bs, i % 7);
  if (bad == -2) skc_push(bs, 1);
endseq
Steps = seq in(long n, int extra) out(int steps)
  if (n == 0) skc_fail("zero beside %d", extra);
  if (extra == 3) skc_drop();
  for (unsigned m = n; m != 1; steps++) m = m % 2 ? 3 * m + 1 : m / 2;
endseq
Orbit = seq in(long i, int[] steps) out(double x)
  x = 0.25 + steps.data[i] / 1024.0;
  for (int round = 0; round < 40 + steps.data[0]; round++) x = 3.9 * x * (1 - x);
endseq
Make | map(Steps) | map[steps.len](Orbit)
"""

SPREAD = """
code
  #include <unistd.h>
  typedef struct { long n; SKC_ARRAY(char) text; } named;
endcode
param(long bad = -1)
param(long crash = -1)
Make = seq in(long count) out(long[] table, long[] xs, int round)
  skc_resize(table, 500000);
  for (long i = 0; i < count; i++) skc_push(xs, i), table.data[1000 * i] = i * i;
endseq
Look = seq in(long i, long[] table, long[] xs, int round) out(long y) cost(20ms)
  usleep(2000);
  if (i == bad) skc_fail("at %ld", i);
  if (i == crash) abort();
  y = xs.data[i] + table.data[1000 * i];
endseq
Next = seq inout(long[] table) in(long[] old) out(long[] xs) inout(int round) in(long[] ys) xs = ys, round++; endseq
Keep = seq in(long[] table) inout(long[] xs) in(int round) endseq
Name = seq in(long n) out(named v) cost(20ms) usleep(2000); v.n = n; skc_printf(v.text, "%ld", n); endseq
Join = seq in(named v) out(char[] all) state(char[] kept) cost(20ms)
  usleep(2000);
  skc_printf(kept, "%s,", v.text.data);
  skc_drop();
@merge
  skc_append(kept, skc_later.kept.data, skc_later.kept.len);
@end
  all = kept;
  skc_emit();
endseq
Hold = seq inout(named[] v) endseq
Rest = seq inout(named v) state(long h = 0) h = v.n = (h * 31 + v.n) % 1000003; endseq
Make | loop(map[xs.len](Look) | Next) until(round == 3) | Keep | map(Name | Rest) | Hold | reduce(Join)
"""

SUMS = """
Index = seq in(long i, long n) out(long k) k = i; endseq
Add = seq in(long k) out(long sum) state(long s = 0) s += k % 7; skc_drop(); @end sum = s; skc_emit(); endseq
reduce[n](Index | Add)
"""

HOST = r"""
#include "sums.h"
#include <stdio.h>

int main(void) {
  sums_in items[] = {{4}, {7000000}, {-1}};
  for (size_t count = 2; count <= 3; count++) {
    sums_options options = sums_default_options();
    sums_results results;
    skc_error error;
    const skc_status status = sums_run(&options, items, count, &results, &error);
    for (size_t i = 0; status == SKC_OK && i < results.count; i++) printf("%ld ", (long)results.items[i].sum);
    puts(status == SKC_OK ? "ok" : error.message);
    sums_free_results(&results);
  }
}
"""


class Brackets(support.TestCase):
    def check_cases(self, command, sizes):
        rows = [(which, size) for which in range(len(CASES)) for size in sizes]
        result = support.run(*command, input="which,count\n" + "".join(f"{which},{size}\n" for which, size in rows))
        lines = result.succeeded().text.splitlines()
        self.assertEqual(len(lines), len(rows))
        for (which, size), line in zip(rows, lines):
            expression, model = list(CASES.items())[which]
            expected = model([(i * 7919 + size) % 5003 for i in range(size)])
            self.assertTrue(json.loads(line)["xs"] == expected, f"{expression} on {size} elements, {command[1:]}")

    def test_each_case_in_one_kernel_and_in_many(self):
        for form in ("sequential", "normal"):
            program = support.build(STAGES + SELECTING, "-O1", "-Wall", "-Wextra", "-Werror", form=form)
            self.check_cases([program, "-j", 1], [0, 1, 8, 0, 3000])
            if form == "normal":
                self.check_cases([program, "-j", 64, "--spin=300"], [3000, 2, 3000, 1500])

    def faults(self, form, *rows):
        text = "n,first,at,second,then\n3,-,0,-,0\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
        return support.run(support.build(FAULTS, form=form), "-j", 4, input=text)

    def test_the_first_fault_is_that_of_the_sequential_run(self):
        endings = {
            "f": (1, ":3: stage Check: at 5\n"),
            "F": (1, ":3: stage Serial: at 5\n"),
            "e": (7, ""),
            "c": (-signal.SIGSEGV, "(null pointer) in stdin:3: stage Check\n"),
            "C": (-signal.SIGSEGV, "(null pointer) in stdin:3: stage Serial\n"),
        }
        for form, (first, (status, message)), second in itertools.product(("normal", "as-written"), endings.items(), "fechl"):
            with self.subTest(form=form, first=first, second=second):
                result = self.faults(form, (40, first, 5, second, 9), (9, "f", 0, "-", 0))
                self.assertEqual((result.status, result.text), (status, "33\n"))
                self.assertTrue(result.stderr.endswith(message), result.stderr)

    def test_a_stop_drops_the_faults_of_later_elements(self):
        for second in "fecl":
            result = self.faults("normal", (40, "s", 5, second, 9), (2, "-", 0, "-", 0)).succeeded()
            self.assertEqual(result.text, f"33\n{hash_of(range(5), 0)}\n1\n")

    def test_a_stop_keeps_what_start_has_emitted(self):
        source = """
            param(int stopping = 0)
            Mark(int k) = seq inout(long x) state(long sum = 0)
            @start
              x = k;
              skc_emit();
            @item
              sum += x;
              if (k == stopping) skc_stop();
              x += 10;
            @end
              x = 1000 * k + sum;
              skc_emit();
            endseq
            Each = seq in(long[] xs) out(long x) for (size_t i = 0; i < xs.len; i++) x = xs.data[i], skc_emit(); endseq
            window[1] | map(Mark(1) | Mark(2) | Mark(3)) | Each
        """
        # The first stops at an element, when all has been sent; the others at what the first one's @start emitted.
        wanted = {1: [21, 12, 3, 1025, 3016, 7034], 2: [12, 3, 2011, 5003], 3: [3, 3011]}
        for form, (stopping, numbers) in itertools.product(("sequential", "normal"), wanted.items()):
            with self.subTest(form=form, stopping=stopping):
                result = support.run(support.build(source, form=form), f"--stopping={stopping}", input="5\n5\n").succeeded()
                self.assertEqual(list(map(int, result.text.split())), numbers * 2)

    def test_an_endless_loop_hides_no_earlier_failure(self):
        result = self.faults("normal", (2, "F", 0, "-", 0), (1, "l", 0, "-", 0))
        self.assert_fails(result, 1, ":3: stage Serial: at 0")

    def test_messages_name_the_place(self):
        for row, phrase in {
            (-1, "-", 0, "-", 0): "stage Check: n is -1 in the reduce at program.p3l:",
            (10**18, "-", 0, "-", 0): "n is 1000000000000000000 in the reduce at",
            (3, "2", 1, "-", 0): "must send exactly one item, but it sent 2",
            (3, "0", 2, "-", 0): "must send exactly one item, but it sent none",
        }.items():
            self.assert_fails(self.faults("normal", row), 1, ":3: ", phrase)

    def test_idle_workers_share_one_item_in_every_form_but_sequential(self):
        for form in ("auto", "as-written"):
            result = support.run(support.build(SHARING, form=form), "-j", 8, "--workers=8", input="3\n").succeeded()
            self.assertEqual(result.text, "0\n")
            self.assertEqual(result.stderr.count("start"), result.stderr.count("end"))
        result = support.run(support.build(SHARING, form="sequential"), "-j", 8, input="3\n4\n").succeeded()
        self.assertEqual(result.stderr, "start\nend\n")

    def test_elements_in_lanes_give_the_sequential_bits(self):
        report = support.skc("report", self.write("lanes.p3l", LANES), "--form", "normal").succeeded().text
        if "avx2" in Path("/proc/cpuinfo").read_text():
            self.assertRegex(report, "map.*Orbit.*in lanes")
        rows = "count,bad\n0,-1\n5,-1\n100,-1\n20001,-1\n9000,8000\n"
        in_lanes, scalar = (support.run(support.build(LANES, form=form), "-j", 3, input=rows) for form in ("normal", "sequential"))
        self.assert_fails(in_lanes, 1, ":6: stage Steps: zero beside 6")
        self.assertEqual(len(json.loads(scalar.text.splitlines()[-1])["x"]), 20001 - 2857)
        self.assert_same_bytes(in_lanes.stdout, scalar.stdout)
        unequal = support.run(support.build(LANES, form="normal"), input="count,bad\n4,-2\n")
        self.assert_fails(unequal, 1, ":2: stage Steps: the map at program.p3l:", "'n' has 4 elements and 'extra' has 5")

    def test_a_profile_counts_elements(self):
        profile = self.folder / "profile.json"
        support.run(support.build(LANES, form="normal"), "--profile", profile, input="count,bad\n7000,-1\n7,-1\n").succeeded()
        counts = [(stage["items_in"], stage["items_out"]) for stage in json.loads(profile.read_text())["stages"]]
        self.assertEqual(counts, [(2, 2), (7007, 6006), (6006, 6006)])

    def test_in_a_library(self):
        support.skc("emit", self.write("sums.p3l", SUMS), "--library", "--for-build", "-o", self.folder).succeeded()
        include = f"-I{support.ROOT}/runtime/include"
        c, cxx = (shlex.split(os.environ.get(name, default)) for name, default in (("CC", "cc"), ("CXX", "c++")))
        self.write("host.c", HOST)
        support.run(*c, include, "@sums.cflags", "-c", "sums_stages.c", "host.c", cwd=self.folder).succeeded()
        parts = ("sums_network.cpp", "sums_stages.o", "host.o", support.BUILD / "lib/skc/libskc_runtime.a")
        support.run(*cxx, "-std=c++20", include, *parts, "-pthread", "-o", "host", cwd=self.folder).succeeded()
        self.assertRegex(support.run(self.folder / "host").succeeded().text, "^6 21000000 ok\nitem 3: .*n is -1 in the reduce")


class Ranks(test_mpi.Case):
    def spread(self, *flags):
        return support.run(*test_mpi.mpirun(3), test_mpi.on_ranks(SPREAD), "-j", 2, self.write("count", "120\n"), *flags)

    def test_one_item_goes_to_other_ranks_and_a_shared_port_once(self):
        result = self.spread("--stats").succeeded()
        self.assertEqual(result.text, "".join(f"{i + 3 * i * i}," for i in range(120)) + "\n")
        self.assertRegex(result.stderr, r"Look +360 +360 ")
        # The table takes 4 MB, and there are two other ranks and three rounds.
        self.assertIn(int(re.search(r"bytes between ranks: (\d+)", result.stderr)[1]) // 10**6, (4, 8))

    def test_the_first_fault_counts_on_whichever_rank(self):
        self.assert_fails(self.spread("--bad=20", "--crash=35"), 1, "count:1: stage Look: at 20")
        crashed = self.spread("--bad=35", "--crash=20")
        self.assertNotEqual(crashed.status, 0)
        self.assertRegex(crashed.stderr, "aborted .*stage Look")
        self.assertNotIn("at 35", crashed.stderr)


if __name__ == "__main__":
    unittest.main()
