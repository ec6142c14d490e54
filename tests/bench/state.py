#!/usr/bin/env python3
"""Stages with keys and merges, against DuckDB, GNU sort and plain C, and how their time and memory grow."""

import argparse
import json
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

import against_mawk
import harness
from harness import Command, Target, duration, significant

PROGRAMS = Path(__file__).with_name("state_programs")
WORD_FREQUENCIES = harness.ROOT / "examples/word_frequencies.p3l"
# By the kind of table: the type of its values in C and in SQL.
VALUE_TYPES = {"integers": ("long", "INTEGER"), "decimals": ("double", "DOUBLE"), "skewed": ("long", "INTEGER")}
# Of data.c's keys on average, and of group_by.p3l's state.
KEY_BYTES, STATE_BYTES = 12, 32

Rows = Iterator[list[str]]
Kind = TypeVar("Kind", bound="Bench")


def row(work: str, own: str, against: str, other: str, figure: float, target: Target, unit: str = "x") -> list[str]:
    bound = f"at {'most' if target.at_most else 'least'} {target.bound:g}{unit}"
    return [work, own, against, other, significant(figure) + unit, bound, target.verdict(figure)]


def mebibytes(size: float) -> str:
    return f"{significant(size / 2**20)} MiB"


def duckdb(query: str) -> Command:
    return ["duckdb", "-c", f"COPY ({query}) TO '/dev/stdout' (FORMAT csv, HEADER)"]


def csv_in_sql(path: Path, **columns: str) -> str:
    name = str(path).replace("'", "''")
    return f"read_csv('{name}', header = true, auto_detect = false, quote = '', columns = {columns})"


class Bench:
    programs = PROGRAMS

    def __init__(self, folder: Path, scale: float, repeats: int) -> None:
        self.folder, self.scale, self.repeats = folder, scale, repeats
        self.generator = harness.build_peer(self.programs / "data.c", folder / "data")
        self.rows, self.many_keys = self.scaled(20_000_000), self.scaled(3_000_000)

    def scaled(self, count: int) -> int:
        return int(count * self.scale)

    def saved(self, command: Command, name: str) -> Path:
        """The command's output. It runs once for each name."""
        path = self.folder / name
        if not path.exists():
            with path.open("wb") as file:
                subprocess.run(command, stdout=file, check=True)
        return path

    def data(self, kind: str, count: int, keys: int = 1) -> Path:
        return self.saved([self.generator, kind, str(count), str(keys)], f"{kind}-{count}-{keys}")

    def program(self, source: Path, *options: str) -> Path:
        executable = self.folder / "".join([source.stem, *options])
        return executable if executable.exists() else harness.build_program(source, executable, *options)

    def group_by(self, kind: str, rows: int, keys: int) -> Command:
        return [self.program(PROGRAMS / "group_by.p3l", f"-DVALUE={VALUE_TYPES[kind][0]}"), self.data(kind, rows, keys)]

    def times(self, *commands: Command, are_alike: bool = True) -> list[float]:
        named = {str(command): command for command in commands}
        if are_alike:
            harness.require_same_output(named)
        return list(harness.medians(named, self.repeats).values())

    def speed_up(self, work: str, own: Command, peer: str, other: Command, bound: float, are_alike: bool = True) -> list[str]:
        mine, theirs = self.times(own, other, are_alike=are_alike)
        return row(work, duration(mine), peer, duration(theirs), theirs / mine, Target(bound))

    def slow_down(self, work: str, own: Command, base: str, other: Command, bound: float, are_alike: bool = True) -> list[str]:
        mine, theirs = self.times(own, other, are_alike=are_alike)
        return row(work, duration(mine), base, duration(theirs), mine / theirs, Target(bound, at_most=True))

    def against_duckdb(self, keys: int, bound: float) -> Rows:
        if not shutil.which("duckdb"):
            yield [f"Group by {keys:,} keys", "", "DuckDB", "", "", "", "not run: duckdb is not on PATH"]
            return
        for kind in ("integers", "decimals"):
            own, value = self.group_by(kind, self.rows, keys), VALUE_TYPES[kind][1]
            peer = duckdb(
                "SELECT name, count(*) AS count, min(value) AS min, max(value) AS max, sum(value) AS sum "
                f"FROM {csv_in_sql(self.data(kind, self.rows, keys), name='VARCHAR', value=value)} GROUP BY name ORDER BY name"
            )
            # They spell numbers differently, so DuckDB rewrites skc's rows.
            result = csv_in_sql(self.saved(own, f"{kind}-{keys}.csv"), name="VARCHAR", count="BIGINT", min=value, max=value, sum=value)
            harness.require_same_output({"skc": duckdb(f"FROM {result}"), "DuckDB": peer})
            yield self.speed_up(f"Group {self.rows:,} {kind} by {keys:,} keys", own, "DuckDB", peer, bound, are_alike=False)

    def many(self) -> Rows:
        return self.against_duckdb(self.many_keys, 1.5)

    def memory(self) -> Rows:
        for kind in ("integers", "decimals"):
            many, few = (self.group_by(kind, self.rows, keys) for keys in (self.many_keys, 400))
            keys = self.saved(many, f"{kind}-{self.many_keys}.csv").read_bytes().count(b"\n") - 1
            large, small = harness.peak_bytes(many), harness.peak_bytes(few)
            extra = (large - small) / (keys - 400) - KEY_BYTES - STATE_BYTES
            work = f"Memory for each of {keys:,} keys, less its bytes and state; {kind}"
            yield row(work, mebibytes(large), "400 keys", mebibytes(small), extra, Target(64, at_most=True), " B")

    def kmers(self) -> Rows:
        bases = self.scaled(50_000_000)
        fasta, peer = self.data("fasta", bases), harness.build_peer(PROGRAMS / "kmers.c", self.folder / "plain_kmers")
        own: Command = [self.program(harness.ROOT / "examples/kmers.p3l"), "--least=20", fasta]
        yield self.speed_up(f"Count the 21-mers of {bases:,} bases", own, "plain C, one core", [peer, "20", fasta], 1.5)

    def sort(self) -> Rows:
        count = self.scaled(10_000_000)
        lines = self.data("lines", count)
        peer: Command = ["env", "LC_ALL=C", "sort", f"--parallel={harness.CPUS}", "--buffer-size=4G", lines]
        yield self.speed_up(f"Sort {count:,} lines", [self.program(PROGRAMS / "sort.p3l"), lines], "GNU sort", peer, 2)

    def prediction(self, work: str, command: Command, source: Path, *options: str) -> list[str]:
        profile = self.folder / "profile.json"
        harness.seconds([*command, "--profile", profile])
        report = json.loads(harness.run([harness.SKC, "report", source, *options, "--profile", profile, "--pes=64", "--json"]).stdout)
        one, many = report["sequential_service_time"], report["forms"]["chosen"]["service_time"]
        return row(f"Predicted for an item on 64 PEs: {work}", duration(many), "one thread", duration(one), one / many, Target(24))

    def predicted(self) -> Rows:
        prose = against_mawk.generate(self.folder / "prose.txt", "", against_mawk.prose, self.scaled(against_mawk.FILE_BYTES))
        yield self.prediction("word frequencies", [self.program(WORD_FREQUENCIES), prose], WORD_FREQUENCIES)
        for kind in ("integers", "decimals"):
            for keys in (400, self.many_keys):
                command, option = self.group_by(kind, self.rows, keys), f"-DVALUE={VALUE_TYPES[kind][0]}"
                yield self.prediction(f"{kind} by {keys:,} keys", command, PROGRAMS / "group_by.p3l", option)

    def sleeping(self) -> Rows:
        command: Command = [self.program(PROGRAMS / "sleep_by_key.p3l"), self.data("numbers", 2000, 1000)]
        yield self.speed_up("A keyed stage that sleeps, 1,000 keys, -j 32", [*command, "-j32"], "-j 1", [*command, "-j1"], 16)

    def skew(self) -> Rows:
        command = self.group_by("skewed", self.rows // 2, 400)
        yield self.speed_up("Group by, one key with half the rows", command, "-j 1", [*command, "-j1"], 0.75 * harness.CPUS)

    def growth(self) -> Rows:
        """Ten times the rows, with the same live keys and with ten times as many."""
        short = self.rows // 10
        closing = self.program(PROGRAMS / "closing_keys.p3l")
        pairs: dict[str, tuple[list[Command], float, float]] = {
            "400 keys": ([self.group_by("integers", rows, 400) for rows in (self.rows, short)], 11, 1.25),
            "keys that close": ([[closing, f"--rows={rows}"] for rows in (self.rows, short)], 11, 1.25),
            # A larger table misses the caches more often.
            "ten times the keys": ([self.group_by("integers", self.rows // n, self.many_keys // n) for n in (1, 10)], 15, 11),
        }
        for keys, ((large, small), time_bound, memory_bound) in pairs.items():
            work, base = f"{self.rows:,} rows, {keys}", f"{short:,} rows"
            yield self.slow_down(f"Time: {work}", large, base, small, time_bound, are_alike=False)
            more, less = harness.peak_bytes(large), harness.peak_bytes(small)
            yield row(f"Memory: {work}", mebibytes(more), base, mebibytes(less), more / less, Target(memory_bound, at_most=True))

    def hard_keys(self) -> Rows:
        numbers = self.data("numbers", self.rows // 5, self.scaled(1_000_000))
        for work, name, flag, base in (
            ("Keys that share their first 100 bytes", "padded_keys", "--prefix=100", "their last 100"),
            ("Keys that differ only in high bits", "shifted_keys", "--shift=40", "in low bits"),
        ):
            command: Command = [self.program(PROGRAMS / f"{name}.p3l"), numbers]
            yield self.slow_down(work, [*command, flag], base, command, 1.25)


GROUPS: Mapping[str, Callable[[Bench], Rows]] = {
    "many-keys": Bench.many,
    "memory": Bench.memory,
    "kmers": Bench.kmers,
    "sort": Bench.sort,
    "predicted": Bench.predicted,
    "sleeping": Bench.sleeping,
    "skew": Bench.skew,
    "growth": Bench.growth,
    "hard-keys": Bench.hard_keys,
}


def main(description: str, kind: type[Kind], groups: Mapping[str, Callable[[Kind], Rows]]) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"default: all of {', '.join(groups)}")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the sizes; the targets are for 1")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if unknown := [name for name in options.groups if name not in groups]:
        parser.error(f"there is no group '{unknown[0]}'; there are {', '.join(groups)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = kind(Path(folder), options.scale, options.repeats)
        rows = [line for name in options.groups or groups for line in groups[name](bench)]
    print(harness.machine(), end="\n\n")
    print(harness.table(["Work", "skc", "Against", "Its figure", "Result", "Target", ""], rows))


if __name__ == "__main__":
    main(__doc__, Bench, GROUPS)
