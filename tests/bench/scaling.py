#!/usr/bin/env python3
"""What many workers and many stages cost the scheduler. Neither measurement needs many cores."""

import tempfile
from pathlib import Path

import harness
from harness import Command, Target, duration
from speed_streams import PROGRAMS

SLEEP_SECONDS = 0.002
ITEMS_FOR_EACH_WORKER = 200
STAGES = 500
# A serial stage, one that emits and one that may drop, so that the pipeline cannot become one kernel.
BODIES = (
    "inout(char[] text) state(long seen) seen++; if (text.len) text.data[0] ^= seen & 1;",
    "in(char[] text) out(char[] copy) skc_copy(copy, text); skc_emit();",
    "inout(char[] text) if (text.len == 99) skc_drop();",
)


def row(work: str, taken: float, base: str, base_taken: float, bound: float) -> list[str]:
    ratio = taken / base_taken
    verdict = Target(bound, at_most=True).verdict(ratio)
    return [work, duration(taken), base, duration(base_taken), f"{ratio:.2f}x", f"at most {bound:g}x", verdict]


def sleeping_items(sleeper: Path, awake: Path, workers: int, bound: float) -> list[str]:
    count = f"--count={ITEMS_FOR_EACH_WORKER * workers}"
    command: Command = [sleeper, count, f"--microseconds={SLEEP_SECONDS * 1e6:.0f}", "-j", str(workers)]
    harness.require_same_output({"sleeping": command, "awake": [awake, count]})
    taken = harness.medians({"skc": command})["skc"]
    work = f"items that sleep {SLEEP_SECONDS * 1e3:g} ms, -j {workers}"
    return row(work, taken, "the ideal", ITEMS_FOR_EACH_WORKER * SLEEP_SECONDS, bound)


def long_pipeline(folder: Path) -> list[str]:
    source, lines = folder / "long.p3l", folder / "lines.txt"
    definitions = "".join(f"S{index} = seq {BODIES[index % 3]} endseq\n" for index in range(STAGES))
    source.write_text(definitions + " | ".join(f"farm(S{index})" if index % 3 else f"S{index}" for index in range(STAGES)))
    lines.write_text("".join(f"{number}\n" for number in range(1, 200_001)))
    program = harness.build_program(source, folder / "long")
    commands: dict[str, Command] = {f"-j {workers}": [program, "-j", str(workers), lines] for workers in (2, 64)}
    harness.require_same_output(commands)
    times = harness.medians(commands)
    return row(f"a pipeline of {STAGES} stages, -j 64", times["-j 64"], "-j 2", times["-j 2"], 1.5)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sleeper = harness.build_program(PROGRAMS / "sleep.p3l", folder / "sleep")
        (folder / "awake.p3l").write_text('import "ends.p3l"\nCount | Fold\n')
        awake = harness.build_program(folder / "awake.p3l", folder / "awake", "-I", PROGRAMS)
        rows = [sleeping_items(sleeper, awake, 256, 1.25), sleeping_items(sleeper, awake, 1024, 2), long_pipeline(folder)]
    print(harness.machine(), end="\n\n")
    print(harness.table(["Work", "Time", "Against", "Its time", "Ratio", "Target", ""], rows))


if __name__ == "__main__":
    main()
