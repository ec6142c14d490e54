"""Closed pipes, full disks, signals and awkward descriptors never lose output silently or leave debris."""

import functools
import itertools
import json
import os
import pty
import signal
import unittest

import support
import watch
from watch import in_each, numbers, probe, source_probe

LINES = numbers(1, 300_000)
FOR_EVER = "--count=1000000000000"


@functools.cache
def faulty_io():
    library = support.new_folder() / "faulty_io.so"
    support.run("cc", "-shared", "-fPIC", "-o", library, support.ROOT / "tests/system/programs/faulty_io.c").succeeded()
    return str(library)


def fault(name):
    return {"LD_PRELOAD": faulty_io(), "FAULT": name}


class ClosedReader(support.TestCase):
    def assert_ends_quietly(self, process):
        self.assertEqual(watch.output(process, 2), b"1\n")
        process.stdout.close()
        result = watch.ending(process)
        self.assertEqual((result.status, result.stderr), (-signal.SIGPIPE, ""))

    @in_each()
    def test_an_endless_stream_ends(self, form):
        # Python ignores SIGPIPE, and passes that on unless it restores the signals.
        for restore_signals in (True, False):
            with support.started(probe(form), restore_signals=restore_signals) as process:
                watch.feed(process, itertools.repeat(LINES))
                self.assert_ends_quietly(process)
            with support.started(source_probe(form), FOR_EVER, restore_signals=restore_signals) as process:
                self.assert_ends_quietly(process)

    @in_each()
    def test_it_ends_though_it_has_nothing_more_to_write(self, form):
        with support.started(probe(form)) as process:
            process.stdin.write(b"1\n")
            self.assert_ends_quietly(process)


class WriteErrors(support.TestCase):
    @in_each()
    def test_a_full_disk(self, form):
        with open("/dev/full", "wb") as full:
            for result in (
                support.run(probe(form), input=b"1\n", stdout=full),
                support.run(probe(form), "-o", "/dev/full", input=LINES),
                support.run(source_probe(form), "--count=1", stdout=full),
                support.run(source_probe(form), FOR_EVER, stdout=full),
            ):
                self.assert_fails(result, 1, "No space left on device")
                self.assertEqual(len(result.stderr.splitlines()), 1)

    @in_each()
    def test_a_failed_close(self, form):
        self.assert_fails(support.run(probe(form), input=b"1\n", env=fault("close")), 1, "quota")

    def test_a_closed_stdout(self):
        result = support.run("sh", "-c", '"$0" "$1" >&-', probe("auto"), self.write("data", "1\n"))
        self.assert_fails(result, 1, "cannot write")


class OutputFile(support.TestCase):
    def setUp(self):
        super().setUp()
        self.result = self.write("result", "old")

    def assert_holds(self, content):
        self.assertEqual(list(self.folder.iterdir()), [self.result])
        self.assert_same_bytes(self.result.read_bytes(), content)

    @in_each()
    def test_a_failed_run_leaves_it_untouched(self, form):
        command = (probe(form), "-o", self.result)
        for env in ({}, fault("no-unnamed-files")):
            for cause, words in (
                ("cannot work", (*command, "--fail_work_at=290000")),
                ("", (*command, "--crash=exit", "--crash_at=290000")),
                ("File too large", ("prlimit", "--fsize=100000", *command)),
                ("No such file", (*command, "-", "missing")),
            ):
                self.assert_fails(support.run(*words, input=LINES, env=env), 1, cause)
                self.assert_holds(b"old")
        self.assert_fails(support.run(*command, input=LINES, env=fault("close")), 1, "quota")
        self.assert_holds(b"old")

    @in_each()
    def test_a_killed_run_leaves_it_untouched(self, form):
        unnamed = [(number, {}, 1) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL)]
        named = [(number, fault("no-unnamed-files"), 2) for number in (signal.SIGINT, signal.SIGTERM)]
        for number, env, files in unnamed + named:
            command = ("env", "--default-signal", source_probe(form), FOR_EVER, "-o", self.result)
            with support.started(*command, env=env) as process:
                support.wait_until(lambda: os.stat(f"/proc/{process.pid}/fd/1").st_size > 0, "it has written")
                self.assertEqual(len(list(self.folder.iterdir())), files)
                process.send_signal(number)
                self.assertEqual(watch.ending(process).status, -number)
            self.assert_holds(b"old")

    @in_each()
    def test_it_may_be_the_input(self, form):
        self.result.write_bytes(LINES)
        support.run(probe(form), "--most=200000", self.result, "-o", self.result).succeeded()
        self.assert_holds(numbers(1, 200_000))

    def test_it_stays_when_the_profile_cannot_be_written(self):
        self.result.write_bytes(b"old\n")
        result = support.run(probe("auto"), "-o", self.result, "--profile=/dev/full", input=b"1\n")
        self.assert_fails(result, 1, "/dev/full")
        self.assert_holds(b"old\n")

    def test_a_profile_or_trace_replaces_no_input_or_output(self):
        self.result.write_bytes(b"1\n")
        for arguments in ([self.result, "--profile"], ["-o", self.result, "--trace"]):
            self.assert_fails(support.run(probe("auto"), *arguments, self.result), 2, "would overwrite")
        self.assert_holds(b"1\n")

    @in_each()
    def test_it_captures_what_stages_print(self, form):
        self.assertEqual(support.run(source_probe(form), "--count=300000", "-o", self.result).succeeded().stdout, b"")
        self.assert_holds(LINES)

    def test_it_may_be_a_device_or_a_fifo(self):
        for path, stdout in (("/dev/null", b""), ("/dev/stdout", b"1\n"), ("-", b"1\n")):
            self.assertEqual(support.run(probe("auto"), "-o", path, input=b"1\n").succeeded().stdout, stdout)
        fifo = self.folder / "fifo"
        os.mkfifo(fifo)
        with support.started(source_probe("auto"), "--count=3", "-o", fifo) as process:
            self.assertEqual(support.run("cat", fifo).stdout, b"1\n2\n3\n")
            watch.ending(process).succeeded()
        self.assertTrue(fifo.is_fifo())


class AwkwardDescriptors(support.TestCase):
    @in_each()
    def test_short_and_interrupted_reads_and_writes(self, form):
        text = numbers(1, 3000)
        self.assert_same_bytes(support.run(probe(form), input=text, env=fault("short")).succeeded().stdout, text)

    @in_each()
    def test_real_signals_interrupt_a_blocked_program(self, form):
        with support.started(probe(form), "--interrupt") as process:
            for line in numbers(1, 50).splitlines(keepends=True):
                process.stdin.write(line)
                self.assertEqual(watch.output(process, len(line)), line)
            watch.feed(process, [LINES], then_close=True)
            self.assert_same_bytes(watch.ending(process).succeeded().stdout, LINES)

    @in_each()
    def test_a_full_non_blocking_stdout(self, form):
        for command in ((probe(form), self.write("data", LINES)), (source_probe(form), "--count=300000")):
            reader, writer = os.pipe2(os.O_NONBLOCK)
            self.addCleanup(os.close, reader)
            with support.started(*command, stdout=writer) as process:
                os.close(writer)
                watch.wait_until_asleep(process)
                self.assert_same_bytes(watch.read(reader), LINES)
                watch.ending(process).succeeded()

    @in_each()
    def test_an_empty_non_blocking_stdin(self, form):
        reader, writer = os.pipe2(os.O_NONBLOCK)
        with support.started(probe(form), stdin=reader) as process:
            os.close(reader)
            watch.wait_until_asleep(process)
            os.write(writer, b"1\n")
            os.close(writer)
            self.assertEqual(watch.ending(process).succeeded().stdout, b"1\n")

    @in_each()
    def test_an_input_file_shrinks(self, form):
        text = LINES * 8
        data = self.write("data", text)
        with support.started(probe(form), "-j", 2, "--max-memory=1M", data) as process:
            watch.wait_until_asleep(process)
            os.truncate(data, 0)
            result = watch.ending(process)
        self.assert_fails(result, 1, "data")
        self.assertTrue(result.stdout.endswith(b"\n") and text.startswith(result.stdout))


def screen_of(written):
    """The lines that a terminal shows after these bytes."""
    lines = (line.split("\r") for line in written.decode().split("\n"))
    return [functools.reduce(lambda under, over: over + under[len(over) :], parts).rstrip() for parts in lines]


class Reports(support.TestCase):
    def test_progress_shows_on_a_terminal_and_gives_way_to_output(self):
        stalled = (probe("auto"), "--stall_first=1", "--stall_last=1", self.write("data", "1\n2\n"))
        printing = (source_probe("auto"), "--fail_count_at=3")
        for command, shown in ((stalled, b"100%"), (printing, b"items/s")):
            gate = watch.Gate(self)
            screen, terminal = pty.openpty()
            self.addCleanup(os.close, screen)
            self.addCleanup(os.close, terminal)
            options = {"stdout": terminal, "stderr": terminal, "pass_fds": gate.descriptors}
            with support.started(*command, gate.flag, **options) as process:
                written = b""
                while shown not in written:
                    written += watch.read(screen, 1)
                gate.let_one_pass()
                gate.let_one_pass()
                while written.count(b"\n") < 2:
                    written += watch.read(screen, 1)
            self.assertEqual(screen_of(written), ["1", "2", ""])

    @in_each()
    def test_stats_profile_and_trace_count_the_same_items(self, form):
        flags = ("--most=1000", "--stats", "--profile=profile.json", "--trace=trace.json")
        result = support.run(probe(form), "-j", 2, *flags, input=LINES, cwd=self.folder).succeeded()
        self.assert_same_bytes(result.stdout, numbers(1, 1000))
        self.assertRegex(result.stderr, r"\nOrder +300000 +1000 ")
        profile = json.loads((self.folder / "profile.json").read_text())
        self.assertEqual(
            [(stage["label"], stage["items_in"], stage["items_out"]) for stage in profile["stages"]],
            [*((label, 300_000, 300_000) for label in ("Parse", "Work", "Burst")), ("Order", 300_000, 1000)],
        )
        self.assertEqual((profile["input"]["bytes"], profile["output"]["items"]), (len(LINES), 1000))
        events = json.loads((self.folder / "trace.json").read_text())["traceEvents"]
        self.assertEqual(sum(event["args"]["items"] for event in events if "Parse" in event["name"]), 300_000)


if __name__ == "__main__":
    unittest.main()
