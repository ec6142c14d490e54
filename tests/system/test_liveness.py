"""A compiled program waits for free, answers at once, uses its workers, and keeps its memory bounded."""

import contextlib
import itertools
import os
import re
import statistics
import time
import unittest

import support
import watch
from watch import MIB, in_each, numbers, probe, source_probe

BURST = numbers(1, 200_000)
MILLION = numbers(1, 1_000_000)
PARALLEL_FORMS = ("auto", "normal", "as-written")
# What a program may use beyond --max-memory and an item for each worker.
OVERHEAD = 16 * MIB


class Waiting(support.TestCase):
    def test_a_silent_input_and_sleeping_stages_cost_no_cpu(self):
        gate = watch.Gate(self)
        with contextlib.ExitStack() as stack:
            waiting = {}
            for form, flags in itertools.product(support.FORMS, (["-j8"], ["-j8", "--stats"])):
                silent, stalled, source = (
                    stack.enter_context(support.started(*command, *flags, gate.flag, pass_fds=gate.descriptors))
                    for command in (
                        [probe(form)],
                        [probe(form), "--stall_first=1", "--stall_last=1000000"],
                        [source_probe(form), "--count=200000"],
                    )
                )
                watch.feed(silent, [BURST])
                watch.feed(stalled, [BURST])
                for process in (silent, source):
                    self.assert_same_bytes(watch.output(process, len(BURST)), BURST)
                for name, process in (("silent", silent), ("stalled", stalled), ("source", source)):
                    waiting[form, *flags, name] = process
            for process in waiting.values():
                watch.wait_until_asleep(process)
            for name, cost in zip(waiting, watch.idle_costs([process.pid for process in waiting.values()])):
                self.assertLess(cost.wakeups_a_second, 75, name)
                self.assertLess(cost.share_of_a_core, 0.02, name)


class LiveStreams(support.TestCase):
    def assert_answers_promptly(self, process, ask):
        """Each answer must come while nothing follows it. A busy machine may delay one in four."""
        self.assert_same_bytes(watch.output(process, len(BURST)), BURST)
        lines = (b"%d\n" % number for number in itertools.count(200_001))
        # Pauses let the program fall into its slow pace. They differ, so that no timer can stay in step with them.
        for pauses in ([0] * 16, [0.04 + 0.005 * turn for turn in range(16)]):
            delays = []
            for pause, line in zip(pauses, lines):
                time.sleep(pause)
                start = time.monotonic()
                ask(line)
                self.assertEqual(watch.output(process, len(line)), line)
                delays.append(time.monotonic() - start)
            self.assertLess(statistics.quantiles(delays, method="inclusive")[2], 0.05, delays)

    @in_each()
    def test_one_more_line_after_a_burst(self, form):
        with support.started(probe(form), "-j", 3) as process:
            watch.feed(process, [BURST])
            self.assert_answers_promptly(process, process.stdin.write)

    @in_each()
    def test_a_source_that_emits_and_then_sleeps(self, form):
        gate = watch.Gate(self)
        with support.started(source_probe(form), "--count=200000", gate.flag, pass_fds=gate.descriptors) as process:
            self.assert_answers_promptly(process, lambda _: gate.let_one_pass())

    @in_each()
    def test_half_a_line_does_not_hold_back_the_lines_before_it(self, form):
        with support.started(probe(form)) as process:
            process.stdin.write(b"1\n2")
            self.assertEqual(watch.output(process, 2), b"1\n")
            process.stdin.write(b"3\n")
            self.assertEqual(watch.output(process, 3), b"23\n")


class SlowItems(support.TestCase):
    @in_each(*PARALLEL_FORMS)
    def test_eight_items_are_in_a_stage_at_once(self, form):
        for cheap in (b"", MILLION):
            text = cheap + numbers(1_000_001, 1_000_008)
            result = support.run(probe(form), "-j", 8, "--meet_at=1000001", "--party=8", self.write("input", text))
            self.assert_same_bytes(result.succeeded().stdout, text)


class Memory(support.TestCase):
    @in_each()
    def test_the_first_item_stalls_with_millions_behind_it(self, form):
        gate = watch.Gate(self)
        stall = ("--stall_first=0", "--stall_last=0", "--most=0", gate.flag)
        # With many threads and a full budget, what malloc keeps for each thread would show.
        for workers, budget in ((4, 8 * MIB), (32, 48 * MIB)):
            flags = ("-j", workers, f"--max-memory={budget}", *stall)
            with support.started(probe(form), *flags, pass_fds=gate.descriptors) as process:
                watch.feed(process, [b"0\n", *[MILLION] * 5, b"-5\n"])
                watch.wait_until_asleep(process)
                gate.let_one_pass()
                self.assertEqual(watch.output(process, 5), b"0\n-5\n")
                self.assertLess(watch.peak_bytes(process), budget + OVERHEAD, flags)

    @in_each()
    def test_large_items_meet_a_stalled_reader(self, form):
        line = b"1" + b"x" * (4 * MIB - 2) + b"\n"
        with support.started(probe(form), "-j", 4, "--max-memory=32M") as process:
            watch.feed(process, itertools.repeat(line, 40))
            watch.wait_until_asleep(process)
            for _ in range(40):
                self.assert_same_bytes(watch.output(process, len(line)), line)
            self.assertLess(watch.peak_bytes(process), 32 * MIB + 4 * len(line) + OVERHEAD)

    @in_each()
    def test_one_item_emits_a_hundred_million(self, form):
        with support.started(probe(form), "-j", 4, "--max-memory=8M", "--burst=100000000") as process:
            process.stdin.write(b"0\n")
            self.assertEqual(watch.output(process, 10), b"100000000\n")
            self.assertLess(watch.peak_bytes(process), 8 * MIB + OVERHEAD)

    @in_each("auto", "sequential")
    def test_nested_arrays_that_are_replaced_are_freed(self, form):
        program, count = support.build(support.ROOT / "tests/system/programs/nested_arrays.p3l", form=form), 3_000_000
        checksum, peak_kib = map(int, support.run(program, f"--count={count}").succeeded().text.split())
        self.assertEqual(checksum, sum(range(count - 9)) + count // 2 + count // 3)
        self.assertLess(peak_kib * 1024, 100 * MIB, "the arrays that it made take over 1,000 MiB")

    @in_each()
    def test_an_endless_line_is_refused_without_being_held(self, form):
        taken = itertools.count()
        with support.started(probe(form), "--max-item=1M") as process:
            watch.feed(process, itertools.chain([b"1\n"], (b"x" * MIB for _ in zip(range(500), taken))))
            result = watch.ending(process)
        self.assert_fails(result, 1, ":2", "--max-item")
        self.assertEqual(result.stdout, b"1\n")
        self.assertLess(next(taken), 8)


class Workers(support.TestCase):
    def test_the_default_follows_the_affinity_mask(self):
        cpu = min(os.sched_getaffinity(0))
        result = support.run("taskset", "-c", cpu, probe("auto"), "--stats", input=b"1\n")
        self.assertIn(" 1 worker ", result.succeeded().stderr)

    @in_each()
    def test_no_thread_is_pinned(self, form):
        with support.started(probe(form), "-j", 4) as process:
            watch.feed(process, [BURST])
            self.assert_same_bytes(watch.output(process, len(BURST)), BURST)
            for status in watch.thread_files(process.pid, "status"):
                thread = int(re.findall(r"\nPid:\s*(\d+)", status)[0])
                self.assertEqual(os.sched_getaffinity(thread), os.sched_getaffinity(0))

    @in_each()
    def test_too_little_memory_means_fewer_workers_or_a_clear_error(self, form):
        text = BURST + b"x" * (24 * MIB) + b"\n"
        for mebibytes in (12, 40, 150, 600):
            limit = f"--as={mebibytes * MIB}"
            result = support.run("prlimit", limit, probe(form), "-j", 200, self.write("input", text))
            if result.status == 0:
                self.assert_same_bytes(result.stdout, text)
            else:
                self.assert_fails(result, 1)
                self.assertRegex(result.stderr, r"\A.*(memory|thread).*\n\Z")
                self.assertTrue(text.startswith(result.stdout))


if __name__ == "__main__":
    unittest.main()
