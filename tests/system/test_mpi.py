"""Programs built with --target mpi, on ranks of this host that talk through shared memory or loopback."""

import json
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
