#!/usr/bin/env python3
"""How far stateless filters over files can scale: their measured serial share, and the speed-up predicted from it."""

import json
import random
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import harness
from against_mawk import generate, prose

PROGRAMS = Path(__file__).with_name("serial_share_programs")
SERIAL_SHARE = harness.Target(0.02, at_most=True)
SPEED_UP = harness.Target(30)
PES = 64
REPEATS = 5

COLUMNS = ["order", "region", "quantity", "price", *(f"other{i}" for i in range(16))]


def orders(generator: random.Random) -> Iterator[list[int | float | str]]:
    regions = ("north", "south", "east", "west", "central")
    for order in range(30_000):
        others = [generator.randrange(10**6) if i % 2 else f"item{generator.randrange(5000)}" for i in range(16)]
        yield [order, generator.choice(regions), generator.randint(1, 40), generator.randrange(10**5) / 100, *others]


def wide_csv(generator: random.Random) -> str:
    return "".join(",".join(map(str, row)) + "\n" for row in orders(generator))


def json_lines(generator: random.Random) -> str:
    return "".join(json.dumps(dict(zip(COLUMNS, row))) + "\n" for row in orders(generator))


def serial_share(profile: Path) -> float:
    run = json.loads(profile.read_text())
    ends = (run["input"], run["output"])
    serial = sum(end["serial_seconds"] for end in ends) + run["locked_seconds"]
    parallel = sum(end["parallel_seconds"] for end in ends) + sum(stage["cpu_seconds"] for stage in run["stages"])
    return float(serial / (serial + parallel))


def prediction(source: Path, profile: Path) -> tuple[float, float]:
    """The speed-up, and the bytes read in a second."""
    command = [harness.SKC, "report", source, "--profile", profile, "--pes", str(PES), "--json"]
    report = json.loads(harness.run(command).stdout)
    chosen = report["forms"]["chosen"]
    one_thread = next(point["service_time"] for point in chosen["scaling"] if point["pes"] == 1)
    read = json.loads(profile.read_text())["input"]
    return one_thread / chosen["service_time"], read["bytes"] / read["items"] / chosen["service_time"]


def measure(work: str, source: Path, data: Path) -> list[str]:
    executable = harness.build_program(source, data.with_name(source.stem))
    profiles = [data.with_name(f"profile{i}.json") for i in range(REPEATS)]
    for profile in profiles:
        harness.seconds([executable, data, "--profile", profile])
    data.unlink()
    share = statistics.median(map(serial_share, profiles))
    speed_up, rate = map(statistics.median, zip(*(prediction(source, profile) for profile in profiles)))
    predicted = [f"{speed_up:.0f}x", SPEED_UP.verdict(speed_up), f"{rate / 1e9:.0f} GB/s"]
    return [work, f"{share:.1%}", SERIAL_SHARE.verdict(share), *predicted]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table = PROGRAMS / "orders.p3l"
        rows = [
            measure("wide CSV", table, generate(folder / "orders.csv", ",".join(COLUMNS) + "\n", wide_csv)),
            measure("text", PROGRAMS / "text.p3l", generate(folder / "prose.txt", "", prose)),
            measure("JSON Lines", table, generate(folder / "orders.jsonl", "", json_lines)),
        ]
    print(harness.machine(), end="\n\n")
    header = ["Filter over", "Serial share, measured", "Under 2%", f"Speed-up on {PES}, predicted", "At least 30x", "Which reads"]
    print(harness.table(header, rows))


if __name__ == "__main__":
    main()
