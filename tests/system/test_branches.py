"""What `skc_stop` and `tee` do to files, pipes, hosts and ranks. The soak checks their results in general."""

import gzip
import itertools
import json
import os
import resource
import shutil
import signal
import unittest
from pathlib import Path

import support
import test_mpi
import watch
from watch import numbers

BRANCHES = Path(__file__).parent / "programs/branches.p3l"
FORMS = ("auto", "as-written", "sequential")
LINES = 20_000
ITEMS = 3 * LINES

EXITING = """
Double = seq inout(long n) n *= 2; endseq
Leave = seq inout(long n) if (n == 700) exit(0); endseq
tee(Double > "doubled") | Leave
"""

PRINTING = r"""
code
  static _Thread_local long calls;
endcode
init
  calls = 100;
endinit
Twice = seq inout(long n) skc_emit(); printf("between %ld\n", calls++); skc_emit(); endseq
Branch = seq inout(long n) printf("branch %ld\n", calls++); if (calls > 104) skc_stop(); @end puts("end"); endseq
tee(> "first") | Twice | tee(Branch > "second")
"""

HOST = r"""
#include "tees.h"
#include <stdio.h>
#include <unistd.h>
#define SHOW(value) printf("%d ", (int)(value))
static int count(void *counter, const tees_out *item) { return ++*(long *)counter, item == NULL; }
int main(void) {
  tees_options options = tees_default_options();
  tees_stream *stream, *other;
  tees_results results;
  long delivered = 0;
  options.params.stop_in = "d", options.params.stop_at = 5;
  SHOW(tees_run(&options, (tees_in[]){{1}, {2}, {3}}, 3, &results, NULL)), SHOW(results.count);
  tees_free_results(&results);
  tees_open(&options, count, &delivered, &stream, NULL);
  skc_status status = SKC_OK;
  for (tees_in item = {1}; status == SKC_OK; item.line++) status = tees_push(stream, &item, 1, NULL);
  SHOW(status == SKC_STOPPED), SHOW(tees_close(stream, NULL)), SHOW(delivered), puts("without a tee");

  options.params.all = "all.gz";
  tees_open(&options, count, &delivered, &stream, NULL);
  SHOW(tees_open(&options, count, &delivered, &other, NULL) == SKC_BUSY);
  status = SKC_OK;
  for (tees_in item = {1}; item.line <= 100000; item.line++) status |= tees_push(stream, &item, 1, NULL);
  SHOW(status), SHOW(access("all.gz", F_OK)), SHOW(tees_close(stream, NULL)), SHOW(delivered), puts("with one");

  options.params.fail_in = "a", options.params.fail_at = 8;
  SHOW(tees_run(&options, (tees_in[]){{1}, {2}, {3}}, 3, &results, NULL) == SKC_FAILED);
  tees_free_results(&results);
  options.params.sums = "./all.gz";
  SHOW(tees_open(&options, count, &delivered, &other, NULL) == SKC_INVALID), puts("refused");
}
"""


def sums(last, as_json=False):
    totals = [(rest, sum(range(rest, last + 1, 3))) for rest in range(3)]
    if as_json:
        return b"".join(b'{"rest":%d,"total":%d}\n' % total for total in totals)
    return b"rest,total\n" + b"".join(b"%d,%d\n" % total for total in totals)


def odd(last):
    return b"".join(b"%d\n" % number for number in range(1, last + 1, 2))


def at(**events):
    """Flags, from such as `stop="d5"`."""
    return [flag for name, (place, *number) in events.items() for flag in (f"--{name}_in={place}", f"--{name}_at={''.join(number)}")]


class Case(support.TestCase):
    EVERY_FILE = ("--all=all", "--sums=sums", "--odd=odd")

    def command(self, form):
        return [support.build(BRANCHES, form=form), "-j3"]

    def run_program(self, *arguments, form="auto", **options):
        data = support.new_folder() / "lines"
        data.write_bytes(numbers(1, LINES))
        return support.run(*self.command(form), data, *arguments, cwd=self.folder, **options)

    def files(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir() if path.is_file()}

    def check(self, form, events, written, files):
        result = self.run_program(*self.EVERY_FILE, *at(**events), form=form)
        self.assert_same_bytes(result.succeeded().stdout, numbers(1, written))
        found = self.files()
        self.assertEqual(found.keys(), {"all", "sums", "odd"})
        for name, content in zip(("all", "sums", "odd"), (numbers(1, files[0]), sums(files[1]), odd(files[2]))):
            self.assert_same_bytes(found[name], content)

    def check_stops(self, form):
        self.check(form, {"stop": "a20000"}, 20_000, (20_000, 20_000, 20_000))
        self.check(form, {"stop": "b20000", "fail": "c20001"}, ITEMS, (ITEMS, 20_000, 20_000))
        self.check(form, {"stop": "c101", "fail": "c103"}, ITEMS, (ITEMS, ITEMS, 101))
        self.check(form, {"stop": "d20000", "fail": "d20500"}, 20_000, (ITEMS, ITEMS, ITEMS))


class Stopping(Case):
    @watch.in_each(*FORMS)
    def test_a_stop_ends_its_own_stream_and_cuts_no_earlier_file(self, form):
        self.check_stops(form)

    @watch.in_each(*FORMS)
    def test_neither_a_silent_nor_an_endless_input_is_waited_for(self, form):
        for chunks in ([numbers(1, 2)], itertools.repeat(b"1\n2\n" * 1000)):
            with support.started(*self.command(form), *at(stop="d5")) as process:
                watch.feed(process, chunks)
                self.assertEqual(watch.ending(process).succeeded().stdout, numbers(1, 5))

    def test_the_first_lines_of_a_file_do_not_wait_for_a_long_one_after_them(self):
        data = self.write("sparse", numbers(1, 20))
        os.truncate(data, 10**10)
        result = support.run(*self.command("sequential"), data, *at(stop="d60"), "--stats")
        self.assertEqual(result.succeeded().stdout, numbers(1, 60))
        self.assertRegex(result.stderr, "at most [0-9.]+ (B|KiB) in flight")

    def test_a_tee_that_has_stopped_needs_no_more_input(self):
        flags = ("--sums=sums", "--stop_in=bd", "--stop_at=5")
        with support.started(*self.command("auto"), *flags, cwd=self.folder) as process:
            watch.feed(process, [numbers(1, 2)])
            self.assertEqual(watch.ending(process).succeeded().stdout, numbers(1, 5))
        self.assertEqual(self.files(), {"sums": sums(5)})

    @watch.in_each("auto", "as-written")
    def test_what_ran_ahead_may_crash_or_never_end(self, form):
        gate = watch.Gate(self)
        for fault, files in itertools.product(({"crash": "a30002"}, {"wait": "a30002"}), ((), ("--sums=sums",))):
            if files:
                fault = {name: place.replace("a", "d") for name, place in fault.items()}
            flags = (*at(stop="d30000", **fault), *files, gate.flag)
            result = self.run_program(*flags, form=form, pass_fds=gate.descriptors)
            self.assert_same_bytes(result.succeeded().stdout, numbers(1, 30_000))
        self.assertEqual(self.files(), {"sums": sums(ITEMS)})

    @watch.in_each(*FORMS)
    def test_a_fault_on_the_way_to_a_tee_counts_after_a_stop(self, form):
        for place in "ac":
            result = self.run_program(*self.EVERY_FILE, *at(stop="d5", fail=f"{place}50001"), form=form)
            self.assert_fails(result, 1, "refuses 50001")
            self.assertEqual((result.stdout, self.files()), (numbers(1, 5), {}))


class Files(Case):
    @watch.in_each(*FORMS)
    def test_a_fault_in_a_branch_ends_the_output_at_its_item_and_replaces_no_file(self, form):
        self.write("all", "old")
        for place, (event, status) in itertools.product("bc", (("fail", 1), ("crash", -signal.SIGSEGV))):
            result = self.run_program(*self.EVERY_FILE, *at(**{event: f"{place}30005"}), form=form)
            self.assert_fails(result, status, f"lines:10002: stage Step('{place}')")
            self.assert_same_bytes(result.stdout, numbers(1, 30_004))
            self.assertEqual(self.files(), {"all": b"old"})

    def test_a_branch_with_no_file_does_not_run(self):
        result = self.run_program("--odd=odd", *at(fail="b1"))
        self.assertEqual((result.succeeded().stdout, self.files()), (numbers(1, ITEMS), {}))

    def test_the_name_alone_gives_the_format(self):
        self.run_program("--sums=s.jsonl.gz", "--odd=odd.zst", "--all=all", "--out=csv", "--compress=gzip").succeeded()
        files = self.files()
        self.assertEqual(gzip.decompress(files["s.jsonl.gz"]), sums(ITEMS, as_json=True))
        self.assert_same_bytes(files["all"], numbers(1, ITEMS))
        self.assert_same_bytes(support.run("zstd", "-d", input=files["odd.zst"]).stdout, odd(ITEMS))

    def test_two_outputs_are_never_one_file(self):
        os.mkfifo(self.folder / "fifo")
        (self.folder / "link").symlink_to("new")
        os.link(self.write("old", "old"), self.folder / "twin")
        pairs = (("new", "./new"), ("new", "link"), ("old", "twin"), ("fifo", "fifo"), ("/dev/full", "/dev/full"))
        for (first, second), flag in itertools.product(pairs, ("--sums", "-o", "--profile")):
            self.assert_fails(self.run_program("--all", first, flag, second), 2, "the same file", first)
        self.assert_fails(self.run_program("--all=/dev/stdout"), 2, "stdout")
        with (self.folder / "old").open("a") as old:
            self.assert_fails(self.run_program("--all=twin", stdout=old), 2, "stdout")
        self.run_program("--all=/dev/null", "--sums=/dev/null", "-o", "/dev/null").succeeded()
        self.assertEqual(self.files(), {"old": b"old", "twin": b"old"})

    def test_a_full_disk_leaves_every_old_file_whole(self):
        old = {name: self.write(name, "old").read_bytes() for name in ("all", "sums", "main")}
        for full in ("--sums", "--odd", "-o"):
            result = self.run_program("--all=all", "--sums=sums", "-o", "main", full, "/dev/full")
            self.assert_fails(result, 1, "cannot write /dev/full: No space left on device")
            self.assertEqual(self.files(), old)
        limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        result = self.run_program("--all=all", "--sums=sums", "-o", "main", *at(stop="d5"), preexec_fn=limit)
        self.assert_fails(result, 1, "cannot write all: File too large")
        self.assertEqual(self.files(), old)

    def test_the_main_stream_and_a_branch_run_beside_each_other_and_a_fifo_is_live(self):
        gate = watch.Gate(self)
        reader, writer = os.pipe()
        flags = (f"--odd=/dev/fd/{writer}", "--sums=/dev/null", gate.flag, *at(wait="d1"))
        with support.started(*self.command("auto"), *flags, pass_fds=[writer, *gate.descriptors]) as process:
            os.close(writer)
            watch.feed(process, [numbers(1, 3)])
            self.assertEqual(watch.read(reader, len(odd(9))), odd(9))
            os.close(reader)
            gate.let_one_pass()
            self.assertEqual(watch.output(process, len(numbers(1, 9))), numbers(1, 9))
            watch.feed(process, [b"4\n"])
            self.assert_fails(watch.ending(process), 1, "Broken pipe")

    def test_exit_with_success_leaves_what_the_sequential_run_wrote(self):
        result = support.run(support.build(EXITING), "-j3", input=numbers(1, LINES), cwd=self.folder)
        self.assertEqual(result.succeeded().stdout, numbers(1, 699))
        self.assertEqual(self.files(), {"doubled": b"".join(b"%d\n" % (2 * n) for n in range(1, 701))})

    @watch.in_each("auto", "as-written")
    def test_hidden_state_keeps_its_order_and_its_thread_across_a_tee(self, form):
        result = support.run(support.build(PRINTING, form=form), "-j3", input="7\n8\n9\n", cwd=self.folder)
        lines = "branch 100,7,between 101,branch 102,7,branch 103,8,between 104,branch 105,end,8,9,between 106,9,"
        self.assertEqual(result.succeeded().text, lines.replace(",", "\n"))
        self.assertEqual(self.files(), {"first": b"7\n8\n9\n", "second": b"7\n7\n8\n"})


class Tools(Case):
    def test_a_profile_counts_the_items_of_each_branch_and_every_report_shows_it(self):
        self.run_program(*self.EVERY_FILE, "--profile=profile").succeeded()
        report = lambda *flags: support.skc("report", BRANCHES, "--profile", self.folder / "profile", "--pes=8", *flags).succeeded()
        result = report("--json")
        self.assertEqual(result.stderr, "")
        found = json.loads(result.text)
        fringe = ["Triple", "Step('a')", "Step('b')", "Odd", "Step('c')", "Tag", "Sum", "Step('d')"]
        self.assertEqual(found["fringe"], fringe)
        self.assertEqual([stage["parallelism"] for stage in found["stages"]], ["stateless"] * 6 + ["merged", "stateless"])
        self.assertEqual(
            found["forms"]["normal"]["expr"],
            "farm(Triple ; Step('a')) | tee(> all) | tee(farm(Step('b')) | tee(farm(Odd ; Step('c')) > odd) | "
            "farm(Tag ; Sum) > sums) | farm(Step('d'))",
        )
        for form in found["forms"].values():
            self.assertEqual(json.loads(support.skc("report", "-e", form["expr"], "--json").succeeded().text)["fringe"], fringe)
        for flags in ((), ("--dot",), ("--html",)):
            self.assertRegex(report(*flags).text, "(>|&gt;) odd")

    def test_a_library_stops_and_writes_its_files(self):
        shutil.copy(BRANCHES, self.folder / "tees.p3l")
        self.write("host.c", HOST)
        in_folder = lambda *command: support.run(*command, cwd=self.folder).succeeded()
        in_folder(support.SKC, "emit", "tees.p3l", "--library", "--for-build", "-o", ".")
        include = f"-I{support.ROOT}/runtime/include"
        in_folder("cc", "-c", include, "@tees.cflags", "tees_stages.c", "host.c")
        runtime = support.BUILD / "lib/skc/libskc_runtime.a"
        in_folder("c++", "-std=c++20", include, "tees_network.cpp", "tees_stages.o", "host.o", runtime, "-pthread")
        self.assertEqual(in_folder("./a.out").text, "0 5 1 0 5 without a tee\n1 0 -1 0 10 with one\n1 1 refused\n")
        self.assert_same_bytes(gzip.decompress(self.files()["all.gz"]), numbers(1, 300_000))


class Ranks(Case, test_mpi.Case):
    def command(self, form):
        return [*test_mpi.mpirun(3), test_mpi.on_ranks(BRANCHES, form)]

    def test_stops_and_failures_on_other_ranks(self):
        self.check_stops("normal")
        result = self.run_program(*self.EVERY_FILE, *at(fail="c30005"), form="normal")
        self.assert_fails(result, 1, "lines:10002: stage Step('c')")
        self.assert_same_bytes(result.stdout, numbers(1, 30_004))


if __name__ == "__main__":
    unittest.main()
