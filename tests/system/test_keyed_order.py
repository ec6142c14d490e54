"""A keyed stage takes a batch out of order, and still keeps the promises of latency, failures and memory."""

import functools
import json
import signal
import unittest

import support
import watch
from watch import MIB, in_each, numbers

FORMS = ("auto", "as-written")
COUNT = 200_000
SOURCE = support.ROOT / "tests/system/programs/keyed_probe.p3l"


def probe(form):
    return support.build(SOURCE, form=form)


@functools.cache
def results():
    seen, lines = [0] * 97, []
    for n in range(1, COUNT + 1):
        seen[n % 97] = (seen[n % 97] * 3 + n) % 1000
        lines.append(b"%d %d\n" % (n, seen[n % 97]))
    return lines


def expected(first, last):
    return b"".join(results()[first - 1 : last])


class KeyedOrder(support.TestCase):
    def setUp(self):
        super().setUp()
        self.input = self.write("input", numbers(1, COUNT))

    @in_each(*FORMS)
    def test_the_workers_share_the_keys(self, form):
        profile = self.write("profile.json", b"")
        support.run(probe(form), "-j3", "--profile", profile, self.input).succeeded()
        stage = json.loads(profile.read_text())["stages"][1]
        self.assertEqual(stage["keys"], 97)
        self.assertGreater(stage["routing_seconds"], 0)

    @in_each(*FORMS)
    def test_all_before_a_stalled_item_is_written_and_so_is_what_it_sends(self, form):
        gate = watch.Gate(self)
        with support.started(probe(form), "-j3", "--stall_at=66666", gate.flag, self.input, pass_fds=gate.descriptors) as process:
            for first, stalled in ((1, 66_666), (66_666, 133_332), (133_332, 199_998)):
                for text in (expected(first, stalled - 1) + b"stall 0\n", b"stall 1\n"):
                    self.assert_same_bytes(watch.output(process, len(text)), text)
                    gate.let_one_pass()
            self.assert_same_bytes(watch.ending(process).succeeded().stdout, expected(199_998, COUNT))

    @in_each(*FORMS)
    def test_a_failure_wins_over_whatever_later_items_do(self, form):
        for ruin in ("fail", "crash", "hang"):
            for place in (150_001, 150_050):
                flags = (f"--fail_at={place}", f"--ruin_from={place + 1}", f"--ruin={ruin}")
                result = support.run(probe(form), "-j3", *flags, self.input)
                self.assert_fails(result, 1, f"input:{place}: stage Number: cannot number {place}")
                self.assert_same_bytes(result.stdout, expected(1, place - 1))

    @in_each(*FORMS)
    def test_all_before_a_crash_is_written(self, form):
        result = support.run(probe(form), "-j3", "--ruin_from=150001", "--ruin=crash", self.input)
        self.assertEqual(result.status, -signal.SIGABRT)
        self.assertIn("input:150001: stage Number", result.stderr)
        self.assert_same_bytes(result.stdout, expected(1, 150_000))

    @in_each(*FORMS)
    def test_items_that_send_millions_stay_within_the_budget(self, form):
        with support.started(probe(form), "-j4", "--max-memory=8M", "--burst_at=50000", "--burst=3000000") as process:
            watch.feed(process, [numbers(1, COUNT)])
            self.assert_same_bytes(watch.output(process, len(expected(1, COUNT))), expected(1, COUNT))
            self.assertLess(watch.peak_bytes(process), 24 * MIB)

    @in_each(*FORMS)
    def test_slow_and_prolific_items_all_over_the_stream(self, form):
        flags = ("--sleep_at=4001", "--burst_at=9001", "--burst=40000", self.input)
        for more in (["-j2"], ["-j7", "--max-memory=1"], ["-j40"]):
            self.assert_same_bytes(support.run(probe(form), *more, *flags).succeeded().stdout, expected(1, COUNT))


QUICK = """
param(long slow_at = -1, long fail_at = -1)
Split = seq inout(long n) out(char[] name)
  long key = n / 60000 % 3 == 2 ? n % 2 : n * n % 601;
  skc_printf(name, key % 5 == 0 ? "a key that is not short %ld" : "%ld", key);
endseq
Mix = seq inout(long n, char[] name) key(name) state(long seen = 1)
  if (n == fail_at) skc_fail("no");
  for (volatile long spin = 0; n == slow_at && spin < 30000000; spin++) {}
  seen = (seen * 31 + n) % 1000003;
  if (n % 9973 == 0) skc_close();
  if (n % 500 != 0) skc_drop();
  n = seen;
@end
  n = -seen;
  skc_emit();
endseq
farm(Split) | farm(Mix)
"""


class QuickItems(support.TestCase):
    def test_on_few_workers_they_give_the_sequential_bytes(self):
        data = self.write("numbers", "".join(f"{n}\n" for n in range(400_000)))
        for flags in ([], ["--slow_at=300001"], ["--fail_at=300001"]):
            expected = support.run(support.build(QUICK, form="sequential"), data, *flags)
            for jobs in (2, 3):
                result = support.run(support.build(QUICK, form="normal"), data, "-j", jobs, *flags)
                self.assertEqual((result.status, result.stderr), (expected.status, expected.stderr))
                self.assert_same_bytes(result.stdout, expected.stdout)

    def test_the_spare_replica_takes_them_too(self):
        data = self.write("numbers", numbers(0, 399_999))
        expected = support.run(support.build(QUICK, form="sequential"), data).succeeded().stdout
        for _ in range(8):
            result = support.run(support.build(QUICK, "--sanitize", "address", form="as-written"), data, "-j2")
            self.assert_same_bytes(result.succeeded().stdout, expected)


class LargeState(support.TestCase):
    def test_a_state_too_large_for_every_worker_exists_once(self):
        source = self.write(
            "bins.p3l",
            b"""
            Bins = seq inout(long n) state(long[] bins)
            @start skc_resize(bins, 10 << 20);
            @item bins.data[n % 3]++; skc_drop();
            @end for (int bin = 0; bin < 3; bin++) { n = bins.data[bin]; skc_emit(); }
            endseq
            farm(Bins)
            """,
        )
        program, numbers_file = support.build(source, form="normal"), self.write("input", numbers(1, 300_001))
        for workers, copies_merge in ((2, True), (16, False)):
            profile = self.write("profile.json", b"")
            result = support.run(program, "-j", workers, "--profile", profile, numbers_file).succeeded()
            self.assertEqual(result.stdout, b"100000\n100001\n100000\n")
            self.assertEqual(json.loads(profile.read_text())["peak_bytes_in_flight"] > 80 * MIB, copies_merge)


if __name__ == "__main__":
    unittest.main()
