"""Keys, merges and scans on many items: in every form, under MPI and in a library, against a model in Python."""

import shutil
import unittest
from pathlib import Path

import support
from test_mpi import mpirun

PROGRAM = Path(__file__).parent / "programs/all_state.p3l"
COUNT = 60_000
HOST = r"""
#include "all_state.h"
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char** argv) {
  const size_t count = strtoul(argv[argc - 1], NULL, 10);
  all_state_in* items = calloc(count, sizeof *items);
  for (size_t i = 0; i < count; i++)
    items[i].n = (long)i + 1;
  all_state_options options = all_state_default_options();
  for (options.workers = 1; options.workers <= 3; options.workers += 2) {
    all_state_results results;
    if (all_state_run(&options, items, count, &results, NULL) != SKC_OK)
      return 1;
    puts("value,group");
    for (size_t i = 0; i < results.count; i++)
      printf("%ld,%ld\n", results.items[i].value, results.items[i].group);
    all_state_free_results(&results);
  }
  return 0;
}
"""


def expected(fail_at=None):
    hashes, last, rows = {}, {}, []
    for n in range(1, fail_at or COUNT + 1):
        group = 0 if n % 2 else n % 997
        value = last[group] = hashes[group] = (hashes.get(group, 0) * 31 + n) % 1000003
        if value % 50 == 0:
            del hashes[group]
        if value % 1000 == 0:
            rows.append((value, group))
    if not fail_at:
        rows += [(last[group], group) for group in sorted(last, reverse=True)]
        rows.append((5 + sum(value for value, _ in rows), -1))
    return ("value,group\n" + "".join(f"{value},{group}\n" for value, group in rows)).encode()


class SharedState(support.TestCase):
    def check(self, *command):
        data = self.write("numbers", "".join(f"{n}\n" for n in range(1, COUNT + 1)))
        self.assert_same_bytes(support.run(*command, data).succeeded().stdout, expected())
        failed = support.run(*command, data, "--fail_at=41234")
        self.assert_fails(failed, 1, "cannot group line 41234")
        self.assert_same_bytes(failed.stdout, expected(41234))

    def test_every_form(self):
        for form in support.FORMS:
            for jobs in (1, 2, 9):
                with self.subTest(form, jobs=jobs):
                    self.check(support.build(PROGRAM, form=form), "-j", jobs)

    @unittest.skipUnless(shutil.which("mpirun") and (support.BUILD / "lib/skc/libskc_runtime_mpi.a").exists(), "no MPI")
    def test_mpi(self):
        for form in ("auto", "normal"):
            with self.subTest(form):
                self.check(*mpirun(3), support.build(PROGRAM, "--target", "mpi", form=form))

    def test_each_run_of_a_library_starts_afresh(self):
        support.skc("emit", PROGRAM, "--library", "--form", "normal", "-o", self.folder).succeeded()
        self.write("host.c", HOST)
        include = f"-I{Path(__file__).resolve().parents[2] / 'runtime/include'}"
        runtime = support.BUILD / "lib/skc/libskc_runtime.a"
        sources = ("host.c", "all_state_stages.c", "all_state_network.cpp")
        options = ("-O1", "-Wall", "-Werror", include)
        support.run("cc", *options, *sources, runtime, "-lstdc++", "-lm", "-pthread", cwd=self.folder).succeeded()
        self.assert_same_bytes(support.run(self.folder / "a.out", COUNT).succeeded().stdout, 2 * expected())
