"""Programs built with --target mpi, on ranks of this host that talk through shared memory or loopback."""

import bz2
import gzip
import json
import os
import random
import re
import shutil
import unittest
from pathlib import Path

import support
import watch
from test_examples import EXAMPLES, prose
from watch import numbers

RANKS = Path(__file__).parent / "programs/ranks.p3l"
TOTALS = Path(__file__).parent / "programs/ranks_totals.p3l"
# For each way to share state: how the last stage with state runs, the ranks needed as written, and a program on numbers.
STATES = {
    "keyed": ("keyed", 2, """
Group = seq inout(long n) out(long group) cost(5us) group = n % 37; endseq
Mix = seq inout(long n, long group) key(group) state(long seen) cost(5us) n = seen = (seen * 31 + n) % 1000003; endseq
farm(Group) | farm(Mix)"""),
    "found": ("merged", 1, """
Bins = seq inout(long n) state(long bins[16]; long most) cost(5us)
  bins[n % 16] += n;
  if (n > most) most = n;
  skc_drop();
@end
  for (int i = 0; i < 16; i++) { n = bins[i] + most; skc_emit(); }
endseq
farm(Bins)"""),
    "written": ("merged", 2, """
Group = seq inout(long n) out(long group) cost(5us) group = n % 37; endseq
Keep = seq inout(long n, long group) key(group) state(long[] kept) cost(5us)
  if (n % 11 == 0) skc_push(kept, n);
  if (n % 1000 != 0) skc_drop();
@merge
  for (size_t i = 0; i < skc_later.kept.len; i++) skc_push(kept, skc_later.kept.data[i]);
@end
  for (size_t i = 0; i < kept.len; i++) { n = kept.data[i]; skc_emit(); }
endseq
farm(Group ; Keep)"""),
    "scan": ("scan", 3, """
Square = seq inout(long n) cost(5us) n = n * n % 1009; endseq
Running = seq inout(long n) state(long sum) cost(5us) sum += n; n = sum; endseq
farm(Square) | farm(Running)"""),
}
POINTERS = """
code
  typedef struct { long n; long* cell; } boxed;
endcode
Box = seq in(long n) out(boxed b) cost(1ms) b.cell = malloc(sizeof n); *b.cell = n; endseq
Open = seq in(boxed b) out(long n) cost(1ms) n = *b.cell; free(b.cell); endseq
farm(Box) | farm(Open)
"""


def mpirun(ranks, transport="vader"):
    settings = {"plm": "isolated", "pml": "ob1", "btl": f"self,{transport}"}
    settings |= {"btl_tcp_if_include": "lo", "oob_tcp_if_include": "lo", "odls_base_sigkill_timeout": "0"}
    words = [word for name, value in settings.items() for word in ("--mca", name, value)]
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", ranks, *words]


def on_ranks(source, form="auto"):
    return support.build(source, "--target", "mpi", form=form)


@unittest.skipUnless(shutil.which("mpirun") and (support.BUILD / "lib/skc/libskc_runtime_mpi.a").exists(), "no MPI")
class Case(support.TestCase):
    def run_ranks(self, ranks, *arguments, form="auto", count=2000, transport="vader"):
        data = self.write("numbers", numbers(1, count))
        return support.run(*mpirun(ranks, transport), on_ranks(RANKS, form), data, *arguments)


class Examples(Case):
    def output(self, name, *arguments):
        source = EXAMPLES / f"{name}.p3l"
        expected = support.run(support.build(source, form="sequential"), *arguments).succeeded().stdout
        self.assertTrue(expected)
        for ranks in (1, 2, 4, 7):
            with self.subTest(name, ranks=ranks):
                result = support.run(*mpirun(ranks), on_ranks(source), *arguments)
                self.assert_same_bytes(result.succeeded().stdout, expected)
        return self.write(f"{source.stem}.out", expected)

    def test_text(self):
        self.output("word_frequencies", self.write("text", prose(300_000)))
        self.output("sales", EXAMPLES / "sales.csv")
        self.output("paper_experiment", "--first=2", "--second=1", "--sigma=1", self.write("tasks", numbers(1, 200)))

    def test_blocks(self):
        data = self.write("data", prose(200_000) + random.Random(1).randbytes(100_000) * 3)
        self.output("gzip", "--block-size=20000", data)
        self.output("bzip2", "--block-size=20000", data)
        self.output("dedup/restore", self.output("dedup/dedup", data))

    def test_compressed_files(self):
        text, source = prose(300_000), EXAMPLES / "word_frequencies.p3l"
        paths = [self.write("a.gz", gzip.compress(text)), self.write("b", text), self.write("c.bz2", bz2.compress(text))]
        expected = support.run(support.build(source, form="sequential"), *[paths[1]] * 3).succeeded().stdout
        result = support.run(*mpirun(3), on_ranks(source), "--compress", "gzip", *paths)
        self.assert_same_bytes(gzip.decompress(result.succeeded().stdout), expected)

    def test_images(self):
        self.output("mandelbrot", "--width=301", "--height=203")
        wanted = self.write("numbers", numbers(1000, 1060))
        self.output("digits/recognize", self.output("digits/render", f"--font={EXAMPLES}/digits/sans.pgm", wanted))


class Placement(Case):
    def test_every_rank_works_with_the_params_and_what_init_made(self):
        for transport in ("vader", "tcp"):
            result = self.run_ranks(3, "--offset=5", "--stats", transport=transport).succeeded()
            self.assert_same_bytes(result.stdout, numbers(6, 2005))
            self.assertRegex(result.stderr, r"other ranks: [1-9]\d* [1-9]")

    def test_it_runs_without_mpirun(self):
        self.assertEqual(support.run(on_ranks(RANKS), input=numbers(1, 50)).succeeded().stdout, numbers(1, 50))

    def test_a_slurm_step_without_mpi_support(self):
        step = {"SLURM_JOBID": "7", "SLURM_JOB_ID": "7", "SLURM_STEP_ID": "0", "SLURM_NODELIST": "localhost", "SLURM_NTASKS": "4"}
        for tasks in ({}, {"SLURM_STEP_NUM_TASKS": "1"}):
            result = support.run(on_ranks(RANKS), input=numbers(1, 50), env=step | tasks)
            self.assertEqual((result.succeeded().stdout, result.stderr), (numbers(1, 50), ""))
        result = support.run(on_ranks(RANKS), input=numbers(1, 50), env=step | {"SLURM_STEP_NUM_TASKS": "4"})
        self.assert_fails(result, 1, "4 tasks", "--mpi=pmix")
        self.assertEqual(result.stdout, b"")

    def test_a_full_disk_under_the_output_file_fails_the_job(self):
        self.assert_fails(self.run_ranks(2, "-o", "/dev/full"), 1, "/dev/full", "space")

    def test_as_written_needs_a_rank_for_each_node(self):
        self.assert_fails(self.run_ranks(1, form="as-written"), 2, "needs 3 ranks")
        self.assert_same_bytes(self.run_ranks(4, form="as-written").succeeded().stdout, numbers(1, 2000))

    def test_stages_that_pass_pointers_stay_together(self):
        for form in ("auto", "as-written"):
            result = support.run(*mpirun(3), on_ranks(POINTERS, form), self.write("numbers", numbers(1, 5000)))
            self.assert_same_bytes(result.succeeded().stdout, numbers(1, 5000))

    def test_what_init_reads_from_stdin_holds_for_every_item(self):
        source = """code static long step; endcode
            init if (scanf("%ld", &step) != 1) skc_fail("no header"); endinit
            Add = seq inout(long n) cost(1ms) n += step; endseq
            farm(Add)"""
        result = support.run(*mpirun(3), on_ranks(source), self.write("numbers", numbers(1, 5000)), input="5\n")
        self.assert_same_bytes(result.succeeded().stdout, numbers(6, 5005))

    def test_a_profile_measures_the_link(self):
        profile = self.folder / "profile.json"
        self.run_ranks(2, "--profile", profile).succeeded()
        report = support.skc("report", RANKS, "--target=mpi", "--profile", profile, "--json").succeeded()
        self.assertEqual(json.loads(report.text)["cluster"]["latency"], json.loads(profile.read_text())["latency"])


class State(Case):
    def test_every_way_to_share_state_gives_the_sequential_bytes(self):
        data = self.write("numbers", numbers(1, 200_000))
        for name, (parallelism, fewest, source) in STATES.items():
            report = support.skc("report", self.write(f"{name}.p3l", source), "--target=mpi", "--json").succeeded()
            self.assertEqual(json.loads(report.text)["stages"][-1]["parallelism"], parallelism)
            expected = support.run(support.build(source, form="sequential"), data).succeeded().stdout
            self.assertTrue(expected)
            for form in ("auto", "as-written"):
                for ranks in (1, 2, 4):
                    with self.subTest(name, form=form, ranks=ranks):
                        result = support.run(*mpirun(ranks), on_ranks(source, form), data, "-j2", "--stats")
                        if form == "as-written" and ranks < fewest:
                            self.assert_fails(result, 2, f"needs {fewest} ranks")
                            continue
                        self.assert_same_bytes(result.succeeded().stdout, expected)
                        if ranks > 1 and (form == "auto" or fewest > 1):
                            self.assertRegex(result.stderr, r"other ranks:( 0)* [1-9]")


class Reading(Case):
    ROWS = 600_000

    def table(self, remark=lambda n: b"a remark of some length", name="rows.csv"):
        """Row n is on line n + 1, unless remarks span lines."""
        rows = (b"k%d,%d,%s\n" % (n % 50, n, remark(n)) for n in range(1, self.ROWS + 1))
        return self.write(name, b"name,n,remark\n" + b"".join(rows))

    def totals(self, *arguments, ranks=3):
        return support.run(*mpirun(ranks), on_ranks(TOTALS), "-j1", "--stats", *arguments)

    def check(self, result, *files):
        """Gives the bytes that each rank read, and those that travelled."""
        expected = support.run(support.build(TOTALS, form="sequential"), *files).succeeded().stdout
        self.assert_same_bytes(result.succeeded().stdout, expected)
        rows = self.ROWS * len(files)
        self.assertRegex(result.stderr, rf"Check +{rows} +{rows} ")
        self.assertRegex(result.stderr, rf"Total +{rows} ")
        found = re.search(r"bytes read by each rank: ([\d ]+); bytes between ranks: (\d+)", result.stderr)
        read = [int(word) for word in found[1].split()]
        self.assertEqual(sum(read), sum(file.stat().st_size for file in files))
        return read, int(found[2])

    def test_each_rank_reads_its_own_ranges_and_little_travels(self):
        files = [self.table()] * 4
        # On a busy host the other ranks take over some of what rank 0 has read.
        for _ in range(4):
            read, travelled = self.check(self.totals(*files), *files)
            if travelled < sum(read[1:]) / 2:
                break
        self.assertGreater(min(read), 0)
        # As items, the rows that the others read would be twice the size of their text.
        self.assertLess(travelled, sum(read[1:]) / 2)

    def test_quoted_line_ends_that_look_like_rows(self):
        data = self.table(lambda n: b'"x\n' + b"k1,1,y\n" * (3000 if n % 9000 == 0 else n % 3) + b'k2,2,z"')
        read, _ = self.check(self.totals(data), data)
        self.assertGreater(sum(read[1:]), 0)

    def test_a_farm_that_sends_many_items_with_little_memory(self):
        source = """Twice = seq inout(char[] line) cost(20us) for (int i = 0; i < 2; i++) skc_emit(); skc_drop(); endseq
            farm(Twice)"""
        data, output = self.table(), self.folder / "out.txt"
        result = support.run(*mpirun(3), on_ranks(source), data, "-j2", "--max-memory=4M", "--stats", "-o", output)
        self.assertRegex(result.succeeded().stderr, r"bytes read by each rank: \d+ [1-9]\d* [1-9]")
        self.assert_same_bytes(output.read_bytes(), b"".join(2 * line for line in data.read_bytes().splitlines(True)))

    def test_a_note_is_given_once(self):
        data = self.table(lambda n: b"caf\xe9" if n > 300_000 else b"tea")
        result = self.totals(data)
        self.check(result, data)
        self.assertEqual(result.stderr.count("Windows-1252"), 1)

    def test_the_first_failure_is_named_by_its_file_and_line(self):
        good = self.table()
        bad = self.table(lambda n: b"one,too many" if n >= 500_000 else b"fine", "bad.csv")
        result = self.totals(good, bad)
        self.assert_fails(result, 1, "bad.csv:500001: ", "4 cells")
        self.assertEqual(result.stderr.count("4 cells"), 1)
        self.assert_fails(self.totals(bad, "--fail_from=499999"), 1, "bad.csv:500000: stage Check: cannot work on 499999")

    def test_every_rank_knows_the_defaults_and_columns_and_bad_records_keep_their_order(self):
        source = """Pass = seq inout(long id, long weight = -1, char[] unit = "kg") cost(1us) if (id % 1000 > 1) skc_drop(); endseq
            farm(Pass)"""
        data = self.table(lambda n: b"heavy" if n % 100_000 == 7 else b"NA" if n % 2 else b"%020d" % n)
        bad = self.folder / "bad.jsonl"
        flags = ["--column=id=#2", "--column=weight=remark", "--bad-records", bad, "-j1", "--stats"]
        result = support.run(*mpirun(3), on_ranks(source), data, *flags).succeeded()
        rows = [f"{n},{-1 if n % 2 else n},kg" for n in range(1, self.ROWS + 1) if n % 1000 < 2]
        self.assertEqual(result.text.splitlines(), ["id,weight,unit", *rows])
        self.assertEqual([json.loads(line)["line"] for line in bad.read_text().splitlines()], [*range(8, self.ROWS, 100_000)])
        self.assertRegex(result.stderr, r"bytes read by each rank: \d+ (0 )?[1-9]")
        self.assertEqual(result.stderr.count("no column 'unit'"), 1)

    def test_slow_items_in_a_range_are_shared(self):
        data = self.table()
        result = self.totals(data, "--slow_from=500000", "--slow_rows=7")
        self.check(result, data)
        ranks = re.findall(r"slow on rank (\d)", result.stderr)
        self.assertEqual((len(ranks), set(ranks)), (7, {"0", "1", "2"}))

    def test_rank_0_reads_what_the_others_lack_or_see_changed(self):
        data = self.table(name="first/rows.csv")
        self.write("empty/other", "")
        changed = self.write("changed/rows.csv", data.read_bytes().replace(b"k1,", b"k2,"))
        os.utime(changed, (1, 1))
        command = [on_ranks(TOTALS), "rows.csv", "-j1", "--stats"]
        for folder in ("empty", "changed"):
            with self.subTest(folder):
                result = support.run(*mpirun(1), "--wdir", data.parent, *command,
                                     ":", "-n", 2, "--wdir", self.folder / folder, *command)
                read, _ = self.check(result, data)
                self.assertEqual(read[1:], [0, 0])
                self.assertRegex(result.stderr, r"other ranks: [1-9]")
                self.assertNotIn("rows.csv", result.stderr)


class Failures(Case):
    def test_the_first_failure_wins(self):
        result = self.run_ranks(4, "--fail_from=700")
        self.assert_fails(result, 1, "numbers:700: stage Work: cannot work on 700")
        self.assertEqual(result.stderr.count("cannot work"), 1)
        self.assert_same_bytes(result.stdout, numbers(1, 699))

    def test_a_failure_on_another_rank(self):
        result = self.run_ranks(3, "--elsewhere=fail")
        (failed,) = re.findall(r"another rank refuses (\d+)", result.stderr)
        self.assert_fails(result, 1, f"numbers:{failed}:")
        self.assert_same_bytes(result.stdout, numbers(1, int(failed) - 1))

    def test_a_lost_rank_ends_the_job_and_spares_the_output_file(self):
        for how in ("die", "crash"):
            output = self.write("out/result", "old")
            result = self.run_ranks(3, f"--elsewhere={how}", "-o", output)
            self.assertNotEqual(result.status, 0)
            self.assertEqual([path.read_text() for path in output.parent.iterdir()], ["old"])
        self.assertRegex(result.stderr, r"on rank [12] in stage Work")

    def test_waiting_ranks_sleep(self):
        with support.started(*mpirun(3), on_ranks(RANKS)) as job:
            job.stdin.write(numbers(1, 3))
            self.assertEqual(watch.output(job, 6), numbers(1, 3))
            ranks = " ".join(watch.thread_files(job.pid, "children")).split()
            self.assertEqual(len(ranks), 3)
            for cost in watch.idle_costs([int(pid) for pid in ranks]):
                self.assertLess(cost.wakeups_a_second, 250)
                self.assertLess(cost.share_of_a_core, 0.1)
            job.stdin.close()
            watch.ending(job).succeeded()


class Prediction(support.TestCase):
    def chosen(self, body, *options):
        source = self.write("p.p3l", f"Work = seq {body} endseq\nWork\n")
        report = support.skc("report", source, "--target=mpi", "--pes=1000", "--json", *options).succeeded()
        return json.loads(report.text)["forms"]["chosen"]

    def test_a_cheap_stage_with_large_items_stays_at_home(self):
        body = "inout(unsigned char[] block) cost({}) block.data[0]++;"
        self.assertEqual(self.chosen(body.format("20us"))["pes"], 1)
        self.assertGreater(self.chosen(body.format("1s"))["pes"], 20)

    def test_a_slow_link_is_named_as_the_limit(self):
        form = self.chosen("inout(long n) cost(20us) n++;", "--bandwidth=1MB/s")
        self.assertEqual(form["bottleneck"]["kind"], "bandwidth")


if __name__ == "__main__":
    unittest.main()
