"""The measurements of speed.py, each of which adds rows to the results."""

import json
import random
import shutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import harness
import speed_streams as streams
from harness import CPUS, Command, Target, duration, significant
from speed_streams import DYNAMIC, ORDERED, PLAIN, PROGRAMS, SKC, SKC_ALONE, SKC_CROWDED, TASKFLOW, TBB, TBB_BATCHED, Work

AVX2 = "x86-64-v3"
GRAINS = (1, 16, 256, 4096)
MANDELBROT = Work("Mandelbrot, an item for each pixel", "mandelbrot", count=1024 * 1024)
SCALAR = Work("a stage of about 20 us that cannot vectorise", "chain", 15000)
SANDWICH = Work("stateless, serial, stateless, about 1 us each", "sandwich", 750)


@dataclass
class Results:
    folder: Path
    comparisons: list[list[str]] = field(default_factory=list)
    scaling: list[list[str]] = field(default_factory=list)
    times: dict[Work, dict[str, float]] = field(default_factory=dict)

    def compare(self, work: str, peer: str, ours: float, theirs: float, target: float | None) -> None:
        ratio = theirs / ours
        goal = [f"{target:g}x", Target(target).verdict(ratio)] if target else ["", ""]
        self.comparisons.append([work, duration(ours), peer, duration(theirs), f"{significant(ratio)}x", *goal])

    def time(self, work: Work, names: Sequence[str]) -> dict[str, float]:
        self.times[work] = streams.seconds_per_item(work, names, self.folder)
        return self.times[work]

    def program(self, source: Path) -> Path:
        executable = self.folder / source.stem
        return executable if executable.exists() else harness.build_program(source, executable)

    def profile(self, command: Command) -> Any:
        path = self.folder / "profile.json"
        harness.seconds([*command, "--profile", path])
        return json.loads(path.read_text())


def grain_work(rounds: int) -> Work:
    return Work(f"grain R = {rounds}", "grain", rounds)


def faster_tbb(times: dict[str, float]) -> str:
    return min((TBB, TBB_BATCHED), key=lambda name: times[name])


def grain(results: Results, rounds: int) -> None:
    work = grain_work(rounds)
    optional = [TASKFLOW] if streams.has_taskflow() else []
    times = results.time(work, [SKC, SKC_ALONE, SKC_CROWDED, PLAIN, TBB, TBB_BATCHED, ORDERED, *optional])
    targets = {1: {TBB: 50, TBB_BATCHED: 1.0}, 16: {TBB: 25, TBB_BATCHED: 1.0}}.get(rounds, {faster_tbb(times): 4.0})
    for peer, target in targets.items():
        results.compare(work.title, peer, times[SKC], times[peer], target)
    results.compare(f"{work.title}, -j 1", PLAIN, times[SKC_ALONE], times[PLAIN], 0.9)
    slowdown = times[SKC_CROWDED] / times[SKC]
    verdict = Target(1.15, at_most=True).verdict(slowdown)
    results.scaling.append([f"{work.title}: time at -j {8 * CPUS} over -j {CPUS}", f"{slowdown:.2f}", "at most 1.15", verdict])


def avx2_works() -> list[Work]:
    """None where the other rows already use AVX2 or less."""
    if "avx512f" not in harness.cpu_property("flags").split():
        return []
    return [replace(work, title=f"{work.title}, AVX2", march=AVX2) for work in [*map(grain_work, GRAINS), MANDELBROT]]


def avx2(results: Results) -> None:
    for work in avx2_works():
        times = results.time(work, [SKC, DYNAMIC] if work.count else [SKC, TBB, TBB_BATCHED])
        peer = DYNAMIC if work.count else faster_tbb(times)
        results.compare(work.title, peer, times[SKC], times[peer], None)


def scalar_stage(results: Results) -> None:
    times = results.time(SCALAR, [SKC, SKC_ALONE, PLAIN, TBB, ORDERED])
    results.compare(SCALAR.title, PLAIN, times[SKC], times[PLAIN], 0.95 * CPUS)


def mandelbrot(results: Results) -> None:
    times = results.time(MANDELBROT, [SKC, SKC_ALONE, PLAIN, DYNAMIC])
    results.compare(MANDELBROT.title, DYNAMIC, times[SKC], times[DYNAMIC], 2.0)


def sandwich(results: Results) -> None:
    times = results.time(SANDWICH, [SKC, SKC_ALONE, PLAIN, TBB])
    results.compare(SANDWICH.title, TBB, times[SKC], times[TBB], 1.1)


def headers(folder: Path, megabytes: int) -> Path:
    """Real text: the system's C headers, repeated if they are too few."""
    text = bytearray()
    while len(text) < megabytes << 20:
        for header in sorted(Path("/usr/include").rglob("*.h")):
            if len(text) < megabytes << 20 and header.is_file():
                text += header.read_bytes()
    path = folder / "headers.txt"
    path.write_bytes(text)
    return path


def piped(first: Command, *second: str) -> Command:
    return ["bash", "-o", "pipefail", "-c", f'"$@" | {" ".join(second)}', "bash", *first]


def compression(results: Results, name: str, peer: Sequence[str], megabytes: int) -> None:
    if not shutil.which(peer[0]):
        sys.exit(f"the {name} row needs {peer[0]}")
    text = headers(results.folder, megabytes)
    commands: dict[str, Command] = {SKC: [results.program(harness.ROOT / f"examples/{name}.p3l"), text], "peer": [*peer, text]}
    restored = {who: piped(command, peer[0], "-dc") for who, command in commands.items()}
    harness.require_same_output({"input": ["cat", text], **restored})
    times = harness.medians(commands)
    results.compare(f"block {name}, {megabytes} MiB", " ".join(peer), times[SKC], times["peer"], 0.98)


def lines_file(folder: Path) -> Path:
    path = folder / "lines.txt"
    if not path.exists():
        generator = random.Random(1)
        block = "".join(f"{generator.getrandbits(316):079x}\n" for _ in range(50_000)).encode()
        with path.open("wb") as file:
            file.writelines([block] * 100)
    return path


def numbers_file(folder: Path) -> Path:
    generator = random.Random(1)
    path = folder / "numbers.txt"
    path.write_text("".join(f"{generator.random()}\n" for _ in range(100_000)) * 50)
    return path


def identity(results: Results) -> None:
    text = lines_file(results.folder)
    commands = {SKC: piped([results.program(PROGRAMS / "lines.p3l"), text], "cat"), "cat": piped(["cat", text], "cat")}
    harness.require_same_output(commands)
    times = harness.medians(commands)
    results.compare("identity on 400 MB of 80-byte lines, file to pipe", "cat", times[SKC], times["cat"], 0.5)


def build_time(results: Results) -> None:
    work = grain_work(16)
    arguments = [PROGRAMS / "grain.p3l", *streams.skc_options(work)]
    with_empty_cache = ["bash", "-c", 'XDG_CACHE_HOME=$(mktemp -d -p "$0") exec "$@"', results.folder]
    ours: Command = [*with_empty_cache, harness.SKC, "build", *arguments, "-o", results.folder / "cold"]
    times = harness.medians({SKC: ours, TBB: streams.peer_build_command(work, TBB, results.folder / "cold-peer")})
    results.compare("`skc build` of grain, cold", "compiling the oneTBB version", times[SKC], times[TBB], 1.5)

    cached: Command = ["env", f"XDG_CACHE_HOME={results.folder}", harness.SKC, "run", PROGRAMS / "lines.p3l"]
    harness.run(cached)
    seconds = harness.medians({SKC: cached}, repeats=11)[SKC]
    verdict = Target(0.05, at_most=True).verdict(seconds)
    results.comparisons.append(["`skc run`, cached, empty input", duration(seconds), "", "", "", "under 50 ms", verdict])


def serial_shares(results: Results, title: str, command: Command) -> None:
    """What cannot overlap bounds the speed-up: all the work, over the longest serial part."""
    profile = results.profile(command)
    ends = [profile["input"], profile["output"]]
    total = sum(stage["seconds"] for stage in profile["stages"])
    total += sum(end["serial_seconds"] + end["parallel_seconds"] for end in ends)
    parts = {"reading": ends[0]["serial_seconds"], "writing": ends[1]["serial_seconds"], "the lock": profile["locked_seconds"]}
    shares = ", ".join(f"{name} {100 * seconds / total:.1f}%" for name, seconds in parts.items() if seconds > 0)
    results.scaling.append([f"{title}: serial shares of the work", shares, "", ""])
    results.scaling.append([f"{title}: cores that they leave room for", f"{total / max(parts.values()):.0f}", "", ""])
    locks = profile["lock_acquisitions"] / profile["tasks"]
    held = duration(profile["locked_seconds"] / profile["lock_acquisitions"])
    results.scaling.append([f"{title}: lock hand-offs for each batch and step", f"{locks:.2f}, of {held} each", "", ""])


def scaling(results: Results) -> None:
    numbers = numbers_file(results.folder)
    serial_shares(results, "identity on lines", [results.program(PROGRAMS / "lines.p3l"), lines_file(results.folder)])
    serial_shares(results, "doubles in and out", [results.program(PROGRAMS / "numbers.p3l"), numbers])
    serial_shares(results, "gzip", [results.program(harness.ROOT / "examples/gzip.p3l"), headers(results.folder, 32)])

    sleeper = results.program(PROGRAMS / "sleep.p3l")
    turns = 200
    times = harness.medians(
        {str(workers): [sleeper, f"--count={turns * workers}", "-j", str(workers)] for workers in (1, 64)}, repeats=3
    )
    efficiency = times["1"] / times["64"]
    results.scaling.append(["64 workers on a stage that sleeps 5 ms: efficiency", f"{efficiency:.0%}", "at least 90%", Target(0.9).verdict(efficiency)])


MEASUREMENTS: dict[str, Callable[[Results], None]] = {
    **{f"grain{rounds}": partial(grain, rounds=rounds) for rounds in GRAINS},
    "scalar": scalar_stage,
    "mandelbrot": mandelbrot,
    "sandwich": sandwich,
    "bzip2": partial(compression, name="bzip2", peer=["pbzip2", "-c", "-9", "-b9", f"-p{CPUS}"], megabytes=32),
    "gzip": partial(compression, name="gzip", peer=["pigz", "-c", "-i", "-6", "-b128", f"-p{CPUS}"], megabytes=96),
    "identity": identity,
    "build": build_time,
    "avx2": avx2,
    "scaling": scaling,
}
