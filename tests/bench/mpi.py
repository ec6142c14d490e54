#!/usr/bin/env python3
"""Ranks against threads on this host, and the cluster model against both. Starting MPI is timed apart."""

import json
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import harness
from harness import Command, Target, duration
from speed_rows import headers
from speed_streams import PROGRAMS

SHARE = Target(0.85)
MODEL_ERROR = Target(0.20, at_most=True)
SLEEP_SECONDS = 0.010

# The program's arguments for the whole stream, or for an empty one.
Arguments = Callable[[bool], Command]


def mpirun(ranks: int) -> Command:
    on_this_host = ["--mca", "plm", "isolated", "--mca", "pml", "ob1", "--mca", "btl", "self,vader"]
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", *on_this_host, "-n", str(ranks)]


def measure(title: str, source: Path, options: Sequence[str], ranks: int, arguments: Arguments, folder: Path) -> list[str]:
    threads = harness.build_program(source, folder / "threads", *options)
    spread = harness.build_program(source, folder / "ranks", *options, "--target", "mpi")
    job: Command = [*mpirun(ranks), spread, "-j", "1"]
    commands: dict[str, Command] = {
        "threads": [threads, "-j", str(ranks), *arguments(True)],
        "ranks": [*job, *arguments(True)],
    }
    harness.require_same_output(commands)
    times = harness.medians({**commands, "start": [*job, *arguments(False)]})
    stream = times["ranks"] - times["start"]

    profile = folder / "profile.json"
    harness.seconds([*commands["ranks"], "--profile", profile])
    plan: Command = [*options, "--target", "mpi", "--pes", str(ranks), "--profile", profile, "--json"]
    form = json.loads(harness.run([harness.SKC, "report", source, *plan]).stdout)["forms"]["chosen"]
    first = json.loads(profile.read_text())["stages"][0]
    items = first["items_in"] or first["items_out"]
    error = (form["latency"] + (items - 1) * form["service_time"]) / stream - 1
    share = times["threads"] / stream
    return [
        title,
        str(ranks),
        *map(duration, (times["threads"], times["ranks"], times["start"])),
        f"{share:.0%} {SHARE.verdict(share)}",
        f"{times['threads'] / times['ranks']:.0%}",
        f"{error:+.0%} {MODEL_ERROR.verdict(abs(error))}",
    ]


def counted(count: int, *flags: str) -> Arguments:
    return lambda is_whole: [f"--count={count if is_whole else 0}", *flags]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        text = headers(folder, 96)
        sleep = counted(16 * 400, f"--microseconds={SLEEP_SECONDS * 1e6:.0f}")
        rows = [
            measure("bzip2, 96 MiB", harness.ROOT / "examples/bzip2.p3l", [], 2, lambda whole: [text if whole else "/dev/null"], folder),
            measure("300,000 items of about 20 us", PROGRAMS / "chain.p3l", ["-DROUNDS=15000"], 2, counted(300_000), folder),
            measure("6,400 items that sleep 10 ms", PROGRAMS / "sleep.p3l", [], 16, sleep, folder),
        ]
    print(harness.machine(), end="\n\n")
    header = ["Work", "Ranks", "As many threads", "Ranks", "Of that, start-up", "Speed (85%)", "With start-up", "Model error (20%)"]
    print(harness.table(header, rows))


if __name__ == "__main__":
    main()
