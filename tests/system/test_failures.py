"""Failures and crashes end a compiled program promptly, with the sequential prefix and one clear message."""

import resource
import signal
import unittest

import support
import watch
from watch import in_each, numbers, probe, source_probe

LINES = numbers(1, 100_000)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

OVERRUN = """param(long past = 0)
Fill = seq in(long n) out(int[] values)
  skc_resize(values, n);
endseq
Last = seq in(int[] values) out(long n)
  n = values.data[values.len - 1 + past];
endseq
farm(Fill) | farm(Last)
"""

RACE = """code
  #include <stdatomic.h>
  #include <unistd.h>
  long unguarded;
  static atomic_int inside;
endcode
param(bool race = false)
Add = seq inout(long n) threadsafe
  atomic_fetch_add_explicit(&inside, 1, memory_order_relaxed);
  while (atomic_load_explicit(&inside, memory_order_relaxed) < 2) usleep(100);
  if (race) unguarded += n;
  usleep(1000);
endseq
farm[2](Add)
"""


class Failures(support.TestCase):
    def assert_stops_at(self, result, number, *phrases):
        self.assert_fails(result, 1, *phrases)
        self.assertEqual(len(result.stderr.splitlines()), 1, result.stderr)
        self.assert_same_bytes(result.stdout, numbers(1, number - 1))

    @in_each()
    def test_a_stage_fails_while_the_input_stays_open(self, form):
        for stage in ("Work", "Order"):
            for last in (1, 100_000):
                with support.started(probe(form), "-j", 3, f"--fail_{stage.lower()}_at={last}") as process:
                    watch.feed(process, [numbers(1, last)])
                    self.assert_stops_at(watch.ending(process), last, stage, f":{last}", "cannot")

    @in_each()
    def test_a_source_fails(self, form):
        result = support.run(source_probe(form), "-j", 3, "--count=100000", "--fail_count_at=70000")
        self.assert_stops_at(result, 70_000, "Count", "cannot count 70000")

    @in_each()
    def test_a_sink_fails_while_the_source_is_blocked(self, form):
        gate = watch.Gate(self)
        flags = ("-j", 3, "--count=50000", "--fail_print_at=50000", gate.flag)
        result = support.run(source_probe(form), *flags, pass_fds=gate.descriptors)
        self.assert_stops_at(result, 50_000, "Print", "cannot print 50000")

    @in_each()
    def test_a_failure_does_not_wait_for_later_items_that_never_finish(self, form):
        gate = watch.Gate(self)
        flags = ("-j", 4, "--fail_work_at=3", "--stall_first=4", "--stall_last=100", gate.flag)
        result = support.run(probe(form), *flags, input=numbers(1, 100), pass_fds=gate.descriptors)
        self.assert_stops_at(result, 3, "cannot work on 3")

    @in_each()
    def test_the_first_failure_in_stream_order_wins_though_it_comes_last(self, form):
        gate = watch.Gate(self)
        flags = ("--stall_first=500", "--stall_last=500", "--fail_order_at=500", "--fail_work_from=501", gate.flag)
        data = self.write("data.txt", LINES)
        with support.started(probe(form), "-j", 4, *flags, data, pass_fds=gate.descriptors) as process:
            watch.wait_until_asleep(process)
            gate.let_one_pass()
            self.assert_stops_at(watch.ending(process), 500, "Order", "data.txt:500", "cannot order 500")

    @in_each()
    def test_a_wrong_flag_is_status_2(self, form):
        self.assert_fails(support.run(probe(form), "--brust=1"), 2, "did you mean '--burst'")


class Crashes(support.TestCase):
    @in_each()
    def test_a_crash_names_the_stage_and_the_item_then_dies_by_its_signal(self, form):
        data = self.write("data.txt", LINES)
        for crash, number, cause in (
            ("null", signal.SIGSEGV, "null pointer"),
            ("stack", signal.SIGSEGV, "stack overflow"),
            ("abort", signal.SIGABRT, "abort"),
        ):
            flags = ("-j", 3, f"--crash={crash}", "--crash_at=77777", "-o", self.folder / "result")
            result = support.run("prlimit", "--stack=8388608", probe(form), *flags, data)
            self.assert_fails(result, -number, cause, "Work", "data.txt:77777")
            self.assertEqual(list(self.folder.iterdir()), [data])

    @in_each()
    def test_workers_have_the_main_threads_stack(self, form):
        for limit in (64 << 20, "unlimited"):
            command = ("prlimit", f"--stack={limit}", probe(form), "-j", 2, "--stack_kib=30000")
            self.assertEqual(support.run(*command, input=b"1\n2\n").succeeded().stdout, b"1\n2\n")

    def test_gdb_shows_the_line_of_the_source(self):
        source = (support.ROOT / "tests/system/programs/probe.p3l").read_text()
        line = source[: source.index("*nowhere = 1")].count("\n") + 1
        flags = ("--crash=null", "--crash_at=1", self.write("data.txt", "1\n"))
        result = support.run("gdb", "-nx", "-batch", "-ex", "run", "-ex", "bt", "--args", probe("auto", "-g"), *flags)
        self.assertIn(f"probe.p3l:{line}\n", result.text)

    @in_each("auto", "as-written")
    def test_address_sanitizer_catches_an_overrun_of_an_array(self, form):
        program = support.build(OVERRUN, "--sanitize=address", form=form)
        clean = support.run("setarch", "-R", program, input=numbers(1, 300))
        self.assertEqual(clean.succeeded().stdout, b"0\n" * 300)
        for length in (1, 3, 8, 1000):
            result = support.run("setarch", "-R", program, "--past=1", input=f"{length}\n" * 3)
            self.assertNotEqual(result.status, 0)
            self.assertRegex(result.stderr, r"(?s)AddressSanitizer.*program\.p3l:6")

    def test_thread_sanitizer_catches_a_false_promise(self):
        program = support.build(RACE, "--sanitize=thread")
        self.assertEqual(support.run("setarch", "-R", program, input=numbers(1, 50)).succeeded().stderr, "")
        result = support.run("setarch", "-R", program, "--race", input=numbers(1, 50))
        self.assertRegex(result.stderr, r"(?s)ThreadSanitizer: data race.*program\.p3l:11")


if __name__ == "__main__":
    unittest.main()
