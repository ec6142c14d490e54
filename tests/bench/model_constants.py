#!/usr/bin/env python3
"""Measures what compiler/cost/constants.h assumes. All figures are CPU time."""

import json
import random
import resource
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import harness

CHAIN = """
code
  #include <unistd.h>
  typedef struct {{ long words[{words}]; }} Item;
endcode
Make = seq out(Item item) for (long i = 0; i < {items}; i++) {{ item.words[0] = i; skc_emit(); }} endseq
Pace = seq inout(Item item) state(long n = 0) {pace} endseq
Pass = seq inout(Item item) state(long n = 0) item.words[0] += ++n; endseq
Take = seq in(Item item) state(long sum = 0) sum += item.words[0]; endseq
Make | Pace {passes} | Take
"""


def cpu_seconds(command: harness.Command) -> float:
    """The least of five runs."""
    samples = []
    for _ in range(5):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        harness.seconds(command)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        samples.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(samples)


def node_cost(folder: Path, form: str, items: int, words: int = 1, pace: str = "") -> float:
    """What one more trivial serial node adds for each item. A slow `pace` makes each item a batch."""
    extra = 64 if pace else 8
    times = []
    for nodes in (0, extra):
        (folder / "chain.p3l").write_text(CHAIN.format(words=words, items=items, pace=pace, passes="| Pass " * nodes))
        times.append(cpu_seconds([harness.build_program(folder / "chain.p3l", folder / "chain", "--form", form)]))
    return (times[1] - times[0]) / extra / items


def copy_profile(folder: Path, ports: str, text: str) -> dict[str, Any]:
    """The profile of a program that copies `text`."""
    (folder / "copy.p3l").write_text(f"Copy = seq inout({ports}) endseq\nCopy")
    (folder / "input").write_text(text)
    program = harness.build_program(folder / "copy.p3l", folder / "copy")
    with (folder / "output").open("wb") as output:
        subprocess.run([program, folder / "input", "--profile", folder / "profile"], stdout=output, check=True)
    return json.loads((folder / "profile").read_text())


def main() -> None:
    rng = random.Random(1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small = node_cost(folder, "normal", 20_000_000)
        large = node_cost(folder, "normal", 500_000, words=129)
        lines = copy_profile(folder, "char[] line", ("x" * 63 + "\n") * 1_000_000)
        numbers = copy_profile(folder, "long n", "".join(f"{rng.randrange(10**9)}\n" for _ in range(100_000)) * 50)
        figures = {
            "Storing or loading an item of 8 bytes": small / 2,
            "Each further byte": (large - small) / 2 / 1024,
            "Dispatching a batch to a kernel": node_cost(folder, "normal", 1000, pace="usleep(150);"),
            "The same with a wake-up, as written": node_cost(folder, "as-written", 1000, pace="usleep(150);"),
            "The lock, for a task": lines["locked_seconds"] / lines["tasks"],
            "The serial part of reading 256 KiB": lines["input"]["serial_seconds"] / lines["input"]["bytes"] * 2**18,
            "Reading a byte": lines["input"]["parallel_seconds"] / lines["input"]["bytes"],
            "Writing a byte to a file": lines["output"]["serial_seconds"] / lines["output"]["bytes"],
            "Parsing a number": numbers["input"]["parallel_seconds"] / numbers["input"]["items"],
            "Formatting a number": numbers["output"]["parallel_seconds"] / numbers["output"]["items"],
        }
    print(harness.machine(), end="\n\n")
    print(harness.table(["Work", "CPU time"], [[work, harness.duration(time)] for work, time in figures.items()]))


if __name__ == "__main__":
    main()
