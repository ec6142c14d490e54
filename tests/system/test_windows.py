"""Windows of time: what the soak cannot show. Live inputs, memory, shared work, MPI, a library, profiles and compare."""

import json
import math
import random
import shutil
import unittest
from pathlib import Path

import support
import watch
from test_mpi import mpirun
from window_model import Windows

PROGRAM = Path(__file__).parent / "programs/all_windows.p3l"
HOST = r"""
#include "all_windows.h"
#include <stdio.h>

int main(void) {
  static all_windows_in items[100000];
  size_t count = 0;
  while (scanf("%ld,%ld", &items[count].t, &items[count].id) == 2)
    count++;
  all_windows_options options = all_windows_default_options();
  all_windows_results results;
  for (options.workers = 1; options.workers <= 3; options.workers += 2) {
    if (all_windows_run(&options, items, count, &results, NULL) != SKC_OK)
      return 1;
    puts("t,id,n");
    for (size_t i = 0; i < results.count; i++)
      printf("%ld,%ld,%ld\n", results.items[i].t, results.items[i].id, results.items[i].n);
    all_windows_free_results(&results);
  }
  options.params.size = 0;
  return all_windows_run(&options, items, count, &results, NULL) == SKC_OK;
}
"""

# An item leaves its body only once `company` items have been in theirs at once.
MEETING = r"""
code
  #include <unistd.h>
  static int inside, most, calls;
  static void meet(int company) {
    const int now = __atomic_add_fetch(&inside, 1, __ATOMIC_SEQ_CST);
    if (now >= company) __atomic_store_n(&most, now, __ATOMIC_SEQ_CST);
    for (int waited = 0; waited < 50 && !__atomic_load_n(&most, __ATOMIC_SEQ_CST); waited++) usleep(1000);
    __atomic_sub_fetch(&inside, 1, __ATOMIC_SEQ_CST);
  }
  #define MEET(number) if (where == number) meet(3)
  #define PASS_ON() t = skc_window.start; skc_emit()
endcode
param(int where = 0)

Keys = seq inout(long t, long id) key(id) window(t, size = 1000000) state(long n) threadsafe MEET(1); n++; endseq
Spans = seq inout(long t, long id) window(t, size = 2) state(long n) threadsafe MEET(2); n++; endseq
Shared = seq inout(long t, long id) key(id) window(t, size = 6000, step = 100) state(long n) threadsafe
  MEET(3);
  __atomic_add_fetch(&calls, 1, __ATOMIC_SEQ_CST);
  n++;
  skc_drop();
@merge
  n += skc_later.n;
@end
  MEET(4);
  t = n;
  skc_emit();
endseq
Tell = seq in(long t, long id) out(int met, int handled, long counted) state(long sum) threadsafe
  sum += t;
  skc_drop();
@end
  met = most != 0, handled = calls, counted = sum;
  skc_emit();
endseq
farm(Keys) | farm(Spans) | farm(Shared) | Tell
"""

PROMISE = """
param(long lost = 0)
Last = seq inout(long t) window(t, gap = 3) state(long n)
  n++;
  skc_drop();
@merge
  n += skc_later.n - lost;
@end
  t = n;
  skc_emit();
endseq
Last
"""


def rows_of(count, keys=40):
    generator = random.Random(count)
    return [(i // 3 - generator.randrange(12) - 500, generator.randrange(keys)) for i in range(count)]


def through(windows, items, result):
    for t, key, value in items:
        yield from (result(copy) for kind, copy, _ in windows.arrive(t, key, value) if kind == "end")
    yield from (result(copy) for kind, copy, _ in windows.run_until(math.inf) if kind == "end")


def hashed(values):
    number = 0
    for value in values:
        number = (number * 31 + value) % 1000003
    return number


def expected(rows):
    items = ((t, key, 0) for t, key in rows)
    counts = through(Windows(size=30, step=10, late=8), items, lambda copy: (copy.end, copy.key, len(copy.items)))
    visits = through(Windows(gap=11), counts, lambda copy: (copy.end, copy.key, hashed(copy.items)))
    return as_csv(visits, "t,id,n\n")


def as_csv(rows, header="t,id\n"):
    return (header + "".join(",".join(map(str, row)) + "\n" for row in rows)).encode()


class TimeWindows(support.TestCase):
    def test_mpi(self):
        if not shutil.which("mpirun") or not (support.BUILD / "lib/skc/libskc_runtime_mpi.a").exists():
            self.skipTest("no MPI")
        rows = rows_of(20_000)
        data = self.write("rows.csv", as_csv(rows))
        for form in ("normal", "as-written"):
            with self.subTest(form):
                result = support.run(*mpirun(3), support.build(PROGRAM, "--target", "mpi", form=form), "-j2", data)
                self.assert_same_bytes(result.succeeded().stdout, expected(rows))

    def test_each_run_of_a_library_starts_afresh(self):
        support.skc("emit", PROGRAM, "--library", "--form", "normal", "-o", self.folder).succeeded()
        self.write("host.c", HOST)
        sources = ("host.c", "all_windows_stages.c", "all_windows_network.cpp", support.BUILD / "lib/skc/libskc_runtime.a")
        options = ("-O1", "-Wall", "-Wextra", "-Werror", f"-I{support.ROOT / 'runtime/include'}")
        support.run("cc", *options, *sources, "-lstdc++", "-lm", "-pthread", cwd=self.folder).succeeded()
        rows = rows_of(20_000)
        result = support.run(self.folder / "a.out", input=as_csv(rows, ""))
        self.assert_same_bytes(result.succeeded().stdout, 2 * expected(rows))

    def test_a_result_leaves_when_the_clock_closes_its_window(self):
        for form, jobs in (("normal", 1), ("normal", 3), ("as-written", 2)):
            with self.subTest(form, jobs=jobs), support.started(support.build(PROGRAM, form=form), "-j", jobs) as process:
                # The last row closes the windows up to 60, and so the first session.
                process.stdin.write(b"t,id\n5,1\n35,2\n68,2\n")
                wanted = b"t,id,n\n41,1,993\n"
                self.assertEqual(watch.output(process, len(wanted)), wanted)

    def test_memory_follows_the_open_windows(self):
        def peak(count, jobs, *flags):
            # Each key has four items, and each thousand items lie years after the last.
            data = self.write("rows.csv", as_csv((i + i // 1000 * 10**15, i // 4) for i in range(count)))
            command = ("time", "--format=%M", support.build(PROGRAM, form="normal"), "-j", jobs, "--max-memory=1M", data)
            return int(support.run(*command, "-o", "/dev/null", *flags).succeeded().stderr) * 1024

        for jobs in (1, 3):
            with self.subTest(jobs=jobs):
                self.assertLess(peak(600_000, jobs), peak(60_000, jobs) + 6 * watch.MIB)

    def test_a_leap_closes_many_windows_a_few_at_a_time(self):
        rows = [(leap * 10**9, key) for leap in range(2) for key in range(20)]
        command = ("time", "--format=%M", support.build(PROGRAM, form="normal"), "-j3", "--max-memory=1M")
        many, few = (support.run(*command, f"--size={size}", input=as_csv(rows)).succeeded() for size in (1_000_000, 100_000))
        self.assert_same_bytes(many.stdout, as_csv(((t + 1_000_011, key, hashed([1] * 100_000)) for t, key in rows), "t,id,n\n"))
        # Held at once, the further results of one leap alone would take 41 MiB.
        self.assertLess(int(many.stderr) * 1024, int(few.stderr) * 1024 + 32 * watch.MIB)

    def test_items_whose_order_cannot_matter_do_not_wait(self):
        data = self.write("rows.csv", as_csv((i % 100, i % 7) for i in range(600_000)))
        for jobs in (1, 3):
            command = ("time", "--format=%M", support.build(PROGRAM, form="normal"), "-j", jobs, "--max-memory=1M", data)
            waiting, prompt = (int(support.run(*command, f"--late={late}").succeeded().stderr) * 1024 for late in (10**9, 0))
            self.assertLess(waiting, prompt + 6 * watch.MIB)

    def test_work_is_shared_across_keys_and_windows_and_within_a_window(self):
        for where, keys in ((1, 50), (2, 1), (3, 1), (4, 50)):
            with self.subTest(where=where):
                data = self.write("rows.csv", as_csv((i // 10 if where != 2 else i, i % keys) for i in range(400)))
                result = support.run(support.build(MEETING, form="normal"), "-j8", f"--where={where}", data)
                # Each item is handled once, and counted in sixty windows.
                self.assertEqual(result.succeeded().text, "met,handled,counted\n1,400,24000\n")

    def test_the_sequential_form_never_merges(self):
        result = support.run(support.build(MEETING, form="sequential"), input=as_csv((i, 0) for i in range(10)))
        self.assertEqual(result.succeeded().text, "met,handled,counted\n0,600,600\n")

    def test_compare_tests_a_written_merge(self):
        source, data = self.write("p.p3l", PROMISE), self.write("times", "1\n2\n3\n9\n10\n10\n")
        self.assertIn("keeps its promise", support.skc("compare", source, "--", data).succeeded().text)
        self.assert_fails(support.skc("compare", source, "--", data, "--lost=1"), 1, "'Last'", "breaks its promise")

    def test_a_profile_and_the_reports_know_windows(self):
        rows, profile = rows_of(20_000), self.folder / "profile.json"
        result = support.run(support.build(PROGRAM, form="normal"), "-j3", "--profile", profile, input=as_csv(rows))
        self.assert_same_bytes(result.succeeded().stdout, expected(rows))
        _, count, visit = json.loads(profile.read_text())["stages"]
        self.assertEqual((count["items_in"], count["items_out"]), (len(rows), visit["items_in"]))
        self.assertEqual(visit["items_out"], result.stdout.count(b"\n") - 1)
        self.assertGreater(count["cpu_seconds"], 0)
        self.assertTrue(20 <= count["keys"] <= 40, count)

        def report(*options):
            return support.skc("report", PROGRAM, "--profile", profile, "--pes=64", "--form=normal", *options).succeeded()

        self.assertEqual([stage["parallelism"] for stage in json.loads(report("--json").text)["stages"]], ["stateless", "merged", "keyed"])
        self.assertIn("merge within each window", report().text)
        for option in ("--dot", "--html"):
            for step in ("pass the clock", "merge by window", "route by window"):
                self.assertIn(step, report(option).text)


if __name__ == "__main__":
    unittest.main()
