"""Observing a running process through /proc, and talking to it without blocking for ever."""

import contextlib
import functools
import itertools
import os
import re
import select
import subprocess
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import support

MIB = 1 << 20
Process = subprocess.Popen[bytes]
Test = Callable[..., None]


def probe(form: str, *options: str) -> Path:
    """Reads lines, and has a param for each way to stall, swell, fail or crash."""
    return support.build(Path(__file__).parent / "programs/probe.p3l", *options, form=form)


def source_probe(form: str) -> Path:
    """Counts in a source and prints in a sink."""
    return support.build(Path(__file__).parent / "programs/source_probe.p3l", form=form)


def numbers(first: int, last: int) -> bytes:
    return b"".join(b"%d\n" % number for number in range(first, last + 1))


def thread_files(pid: int, name: str) -> list[str]:
    texts = []
    for thread in Path(f"/proc/{pid}/task").iterdir():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            texts.append((thread / name).read_text())
    return texts


def cpu_seconds(pid: int) -> float:
    # The clock id that clock_getcpuclockid gives; /proc counts only whole ticks.
    return time.clock_gettime(~pid << 3 | 2)


def wakeups(pid: int) -> int:
    return sum(map(int, re.findall(r"\nvoluntary_ctxt_switches:\s*(\d+)", "".join(thread_files(pid, "status")))))


class IdleCost(NamedTuple):
    wakeups_a_second: float
    share_of_a_core: float


def idle_costs(pids: Sequence[int]) -> list[IdleCost]:
    """What each process uses in the quietest of three seconds. Polling shows in all; a hiccup of the machine in one."""

    def read_counters() -> list[tuple[float, int, float]]:
        return [(time.monotonic(), wakeups(pid), cpu_seconds(pid)) for pid in pids]

    rounds = [read_counters()]
    for _ in range(3):
        time.sleep(1)
        rounds.append(read_counters())
    return [
        IdleCost(*(min((b[k] - a[k]) / (b[0] - a[0]) for a, b in itertools.pairwise(readings)) for k in (1, 2)))
        for readings in zip(*rounds)
    ]


def peak_bytes(process: Process) -> int:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[0]) * 1024


def wait_until_asleep(process: Process) -> None:
    """Until it has done all that it can for now, however busy the machine is."""

    def stays_asleep() -> bool:
        before = cpu_seconds(process.pid)
        for _ in range(5):
            if process.poll() is not None:
                raise AssertionError(f"it ended with {process.returncode}: {process.stderr and process.stderr.read()}")
            if any(stat.rpartition(") ")[2][0] != "S" for stat in thread_files(process.pid, "stat")):
                return False
            time.sleep(0.01)
        return cpu_seconds(process.pid) - before < 0.002

    support.wait_until(stays_asleep, "all its threads sleep")


def feed(process: Process, chunks: Iterable[bytes], then_close: bool = False) -> threading.Thread:
    """Writes to its stdin in the background, for as long as it reads."""
    descriptor = os.dup(process.stdin.fileno())
    if then_close:
        process.stdin.close()

    def write() -> None:
        with contextlib.suppress(BrokenPipeError), open(descriptor, "wb") as pipe:
            for chunk in chunks:
                pipe.write(chunk)
                pipe.flush()

    thread = threading.Thread(target=write, daemon=True)
    thread.start()
    return thread


def read(descriptor: int, size: int | None = None) -> bytes:
    """`size` bytes, or all up to the end."""
    data = bytearray()
    while size is None or len(data) < size:
        if not select.select([descriptor], [], [], support.TIMEOUT)[0]:
            raise AssertionError(f"nothing more came after {len(data)} bytes, ending in {bytes(data[-40:])}")
        if not (chunk := os.read(descriptor, MIB if size is None else min(size - len(data), MIB))):
            break
        data += chunk
    return bytes(data)


def output(process: Process, size: int | None = None) -> bytes:
    return read(process.stdout.fileno(), size)


def ending(process: Process) -> support.Result:
    """Waits for its end, and leaves its stdin open."""
    stdout = output(process) if process.stdout and not process.stdout.closed else b""
    stderr = read(process.stderr.fileno()).decode() if process.stderr else ""
    return support.Result(str(process.args), process.wait(support.TIMEOUT), stdout, stderr)


def in_each(*forms: str) -> Callable[[Test], Test]:
    """Runs a test method once for each form, by default all four."""

    def decorate(test: Test) -> Test:
        @functools.wraps(test)
        def run_all(self: support.TestCase) -> None:
            for form in forms or support.FORMS:
                with self.subTest(form=form):
                    self.setUp()
                    test(self, form)

        return run_all

    return decorate


class Gate:
    """A pipe that a stage blocks on. Give the program `flag`, and Popen `pass_fds=gate.descriptors`."""

    def __init__(self, test: support.TestCase) -> None:
        reader, self.writer = os.pipe()
        self.flag = f"--gate={reader}"
        self.descriptors = [reader]
        test.addCleanup(os.close, reader)
        test.addCleanup(os.close, self.writer)

    def let_one_pass(self) -> None:
        os.write(self.writer, b".")
