"""skc_input, wherever the leftmost stage runs; and times in a library."""

import gzip
import unittest

import support
import test_mpi

PLACE = 'skc_printf(place, "%s:%ld %ld", skc_input.path, skc_input.line, {});'
STATELESS = f"Where = seq in(long n, char[] note) out(char[] place) cost(20us) {PLACE.format('n')} endseq\nfarm(Where)"
KEYED = f"""
Where = seq in(long n, char[] note) out(char[] place) key(note) state(long last)
  last = last * 0 + n;
  {PLACE.format("last")}
endseq
farm(Where)"""
BEHIND_A_WINDOW = f"Where = seq in(long[] n, char[][] note) out(char[] place) {PLACE.format('n.data[0]')} endseq\nwindow[7] | farm(Where)"
LIBRARY = """
Next = seq inout(skc_time day) out(long nowhere)
  day = skc_time_floor(day, SKC_DAY) + SKC_DAY;
  nowhere = skc_input.line + strlen(skc_input.path);
endseq
Next
"""
HOST = r"""
#include "next.h"
#include <stdio.h>
int main(void) {
  const skc_time noon = 12 * SKC_HOUR;
  const next_in items[] = {{noon}};
  next_results results;
  if (next_run(NULL, items, 1, &results, NULL) != SKC_OK) return 1;
  printf("%d %d\n", results.items[0].day == SKC_DAY, (int)results.items[0].nowhere);
  next_free_results(&results);
}
"""


class Places(support.TestCase):
    def setUp(self):
        """Two files and stdin, whose records take one line or two."""
        super().setUp()
        text, places, line = "n,note\n", [], 2
        for n in range(40_000):
            text += f'{n},"two\nlines"\n' if n % 5 == 0 else f"{n},note {n % 11}\n"
            places.append(f"{line} {n}")
            line += 1 + (n % 5 == 0)
        self.text = text
        self.files = [self.write("a.csv", text), self.write("b.csv.gz", gzip.compress(text.encode(), 1)), self.write("c.csv", text)]
        self.lines = {name: [f"{name}:{place}\n" for place in places] for name in (*self.files, "-")}

    def expected(self, *names):
        return [line for name in names for line in self.lines[name]]

    def test_on_threads(self):
        names = (*self.files, "-")
        for source, step in ((STATELESS, 1), (KEYED, 1), (BEHIND_A_WINDOW, 7)):
            with self.subTest(source):
                result = support.run(support.build(source), "--in", "csv", "-j", 3, *names, input=self.text)
                self.assert_same_bytes(result.succeeded().stdout, "".join(self.expected(*names)[::step]).encode())

    @unittest.skipIf(getattr(test_mpi.Case, "__unittest_skip__", False), "no MPI")
    def test_on_ranks(self):
        result = support.run(*test_mpi.mpirun(3), test_mpi.on_ranks(STATELESS, "as-written"), "-j", 1, *self.files)
        self.assert_same_bytes(result.succeeded().stdout, "".join(self.expected(*self.files)).encode())


class Merging(support.TestCase):
    def test_a_stage_may_accumulate_the_line(self):
        program = self.write("p.p3l", "S = seq in(char[] line) out(long total) state(long sum) sum += skc_input.line; skc_drop(); @end total = sum; skc_emit(); endseq S")
        self.assertRegex(support.skc("report", program).succeeded().text, r"\nS +merged")
        self.assertEqual(support.skc("run", program, "--", "-j3", input="x\n" * 100_000).succeeded().text, "5000050000\n")


class Library(support.TestCase):
    def test_a_library_has_times_and_no_places(self):
        support.skc("emit", self.write("next.p3l", LIBRARY), "--library", "-o", self.folder).succeeded()
        include = f"-I{support.BUILD}/include"
        sources = (self.write("host.c", HOST), "next_stages.c")
        support.run("cc", "-Wall", "-Werror", include, "-c", *sources, cwd=self.folder).succeeded()
        runtime = support.BUILD / "lib/skc/libskc_runtime.a"
        support.run("c++", include, "next_network.cpp", "host.o", "next_stages.o", runtime, "-o", "host", cwd=self.folder).succeeded()
        self.assertEqual(support.run(self.folder / "host").succeeded().text, "1 0\n")


if __name__ == "__main__":
    unittest.main()
