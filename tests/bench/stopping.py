#!/usr/bin/env python3
"""`Head(10)` on a huge file and on pipes that never end, against the same program on an empty input."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import harness

TARGET = harness.Target(2, at_most=True)
LINE = b"a line of text, as in a log\n"
PROGRAMS = {"Head(10)": "Head(10)", "farmed stages, then Head(10)": "farm(Trim | Lower) | Head(10)"}


def write_sparse_file(path: Path, size: int) -> None:
    """Lines for the first 64 MiB, and then a hole."""
    with path.open("wb") as file:
        file.write(LINE * (min(size, 64 << 20) // len(LINE)))
        file.truncate(size)


def timed(command: harness.Command, stdin: object, lines: int) -> float:
    start = time.perf_counter()
    result = subprocess.run(command, stdin=stdin, stdout=subprocess.PIPE, check=True, timeout=20)
    seconds = time.perf_counter() - start
    if result.stdout != LINE * lines:
        sys.exit(f"{command[0]} wrote {result.stdout[:200]!r}")
    return seconds


def timed_on_pipe(executable: Path, writer: harness.Command) -> float:
    """The writer has started by then, and outlives the run."""
    with subprocess.Popen(writer, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            if process.stdin and writer[0] == "cat":
                process.stdin.write(LINE * 10)
                process.stdin.flush()
            time.sleep(0.02)
            return timed([executable], process.stdout, 10)
        finally:
            process.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small file and few runs")
    quick = parser.parse_args().quick
    size, repeats = (10**7, 5) if quick else (10**10, 101)
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        empty, large, source = folder / "empty", folder / "large", folder / "head.p3l"
        empty.touch()
        write_sparse_file(large, size)
        for title, expression in PROGRAMS.items():
            source.write_text(f"import text\n{expression}\n")
            head = harness.build_program(source, folder / "head")
            inputs = [f"a file of {size / 1e9:g} GB", "an endless pipe", "a pipe that goes silent"]
            rounds = [
                (
                    timed([head, empty], subprocess.DEVNULL, 0),
                    timed([head, large], subprocess.DEVNULL, 10),
                    timed_on_pipe(head, ["yes", LINE.decode().strip()]),
                    timed_on_pipe(head, ["cat"]),
                )
                for _ in range(repeats)
            ]
            base, *times = map(statistics.median, zip(*rounds))
            for what, seconds in zip(inputs, times):
                figures = [harness.duration(seconds), harness.duration(base), f"{seconds / base:.2f}"]
                rows.append([title, what, *figures, TARGET.verdict(seconds / base)])
    print(harness.machine(), end="\n\n")
    print(harness.table(["Program", "Input", "Time", "On an empty file", "Ratio", "At most 2"], rows))


if __name__ == "__main__":
    main()
