"""Runs benchmarks of small items, streams, memory and MPI, cut short, with this build and another in turns."""

import argparse
import functools
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import against_mawk
import harness
import model_accuracy
import mpi
import peak_memory
import speed_rows
import speed_streams
from harness import CPUS, Command
from speed_streams import PROGRAMS, Work

BENCH = Path(__file__).parent
EXAMPLES = harness.ROOT / "examples"
STREAM_SECONDS = 0.15
# Each row's turns take about this long.
ROW_SECONDS = 1.5
NOISE = harness.Target(1.10, at_most=True)

Row = list[str]


def row(title: str, other: float, this: float, show: Callable[[float], str] = harness.duration) -> Row:
    return [title, show(other), show(this), f"{this / other:.2f}", NOISE.verdict(this / other)]


@dataclass(frozen=True)
class Builds:
    other: Path
    folder: Path

    @property
    def compilers(self) -> dict[str, Path]:
        return {"other": self.other, "this": harness.SKC}

    @functools.cache
    def programs(self, source: Path, *options: str) -> dict[str, Path]:
        place = Path(tempfile.mkdtemp(dir=self.folder))
        return {name: harness.build_program(source, place / name, *options, skc=skc) for name, skc in self.compilers.items()}


def timed(title: str, commands: dict[str, Command], has_same_output: bool = True) -> Row:
    print(f"measuring {title}", file=sys.stderr)
    start = time.perf_counter()
    if has_same_output:
        harness.require_same_output(commands)
    else:
        harness.medians(commands, repeats=1)
    turn = time.perf_counter() - start
    times = harness.medians(commands, repeats=max(3, min(15, int(ROW_SECONDS / turn))))
    return row(title, times["other"], times["this"])


def run_with(title: str, programs: dict[str, Path], *arguments: str | Path, launcher: Command = ()) -> Row:
    return timed(title, {name: [*launcher, program, *arguments] for name, program in programs.items()})


def stream(builds: Builds, work: Work, *jobs: int) -> Iterator[Row]:
    programs = builds.programs(PROGRAMS / f"{work.program}.p3l", *speed_streams.skc_options(work))
    count = work.count or speed_streams.count_for(lambda count: [programs["other"], f"--count={count}"], STREAM_SECONDS)
    for workers in jobs:
        yield run_with(f"{work.title}, -j {workers}", programs, f"--count={count}", "-j", str(workers))


def streams(builds: Builds) -> Iterator[Row]:
    for rounds in speed_rows.GRAINS:
        yield from stream(builds, speed_rows.grain_work(rounds), CPUS, 1, 8 * CPUS)
    for work in (speed_rows.SCALAR, speed_rows.MANDELBROT, speed_rows.SANDWICH):
        yield from stream(builds, work, CPUS, 1)
    sleeper = builds.programs(PROGRAMS / "sleep.p3l")
    yield run_with("64 workers on a stage that sleeps 5 ms", sleeper, f"--count={64 * 50}", "-j", "64")


def avx2(builds: Builds) -> Iterator[Row]:
    for work in speed_rows.avx2_works():
        yield from stream(builds, work, CPUS)


def files(builds: Builds) -> Iterator[Row]:
    for name, megabytes in (("bzip2", 7), ("gzip", 24)):
        yield run_with(f"block {name}", builds.programs(EXAMPLES / f"{name}.p3l"), speed_rows.headers(builds.folder, megabytes))
    lines, same = speed_rows.lines_file(builds.folder), builds.programs(PROGRAMS / "lines.p3l")
    yield timed("identity on lines, file to pipe", {name: speed_rows.piped([same[name], lines], "cat") for name in same})
    yield run_with("doubles in and out", builds.programs(PROGRAMS / "numbers.p3l"), speed_rows.numbers_file(builds.folder))
    for title, source, header, make_part, size in (
        ("CSV filter and sum", BENCH / "filter_and_sum.p3l", against_mawk.ORDERS_HEADER, against_mawk.orders, 100_000_000),
        ("word frequencies", EXAMPLES / "word_frequencies.p3l", "", against_mawk.prose, 20_000_000),
    ):
        data = against_mawk.generate(builds.folder / "data", header, make_part, size)
        for workers in (CPUS, 1):
            yield run_with(f"{title}, -j {workers}", builds.programs(source), data, "-j", str(workers))


def forms(builds: Builds) -> Iterator[Row]:
    sales, text = builds.folder / "sales.csv", builds.folder / "text"
    model_accuracy.write_sales(sales, copies=15)
    model_accuracy.write_text(text, 3)
    inputs = {"mandelbrot": "--height=600", "bzip2": text, "gzip": text, "word_frequencies": text, "sales": sales}
    for example, argument in inputs.items():
        for form in ("auto", "as-written", "sequential"):
            yield run_with(f"{example}, {form}", builds.programs(EXAMPLES / f"{example}.p3l", "--form", form), argument)


def memory(builds: Builds) -> Iterator[Row]:
    for form in peak_memory.FORMS:
        programs = builds.programs(BENCH / "peak_memory.p3l", "--form", form).values()
        other, this = (peak_memory.peak_mebibytes(program, peak_memory.SHORT) for program in programs)
        yield row(f"peak memory, {form}", other, this, "{:.1f} MiB".format)


def compiler(builds: Builds) -> Iterator[Row]:
    def call(title: str, *arguments: str | Path) -> Row:
        cache = ["env", f"XDG_CACHE_HOME={builds.folder}"]
        return timed(title, {name: [*cache, skc, *arguments] for name, skc in builds.compilers.items()}, has_same_output=False)

    yield call("`skc build` of grain", "build", PROGRAMS / "grain.p3l", "-DROUNDS=16", "-o", builds.folder / "cold")
    yield call("`skc run`, cached, empty input", "run", PROGRAMS / "lines.p3l")
    for title, arguments in model_accuracy.long_reports(builds.folder).items():
        yield call(f"report on 1,000 stages: {title}", *arguments)


def ranks(builds: Builds) -> Iterator[Row]:
    if not shutil.which("mpirun"):
        sys.exit("the ranks rows need mpirun")
    for title, source, options, count, arguments in (
        ("bzip2", EXAMPLES / "bzip2.p3l", [], 2, [speed_rows.headers(builds.folder, 10)]),
        ("items of about 20 us", PROGRAMS / "chain.p3l", ["-DROUNDS=15000"], 2, ["--count=30000"]),
        ("items that sleep 10 ms", PROGRAMS / "sleep.p3l", [], 16, ["--count=800", "--microseconds=10000"]),
    ):
        programs = builds.programs(source, *options, "--target", "mpi")
        yield run_with(f"{title}, {count} ranks", programs, "-j", "1", *arguments, launcher=mpi.mpirun(count))


GROUPS = {group.__name__: group for group in (streams, avx2, files, forms, memory, compiler, ranks)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other build's skc")
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"run only these: {', '.join(GROUPS)}")
    arguments = parser.parse_args()
    if not shutil.which(arguments.other.absolute()):
        parser.error(f"{arguments.other} is not an executable")
    if unknown := [name for name in arguments.groups if name not in GROUPS]:
        parser.error(f"there is no group {unknown[0]}; the groups are {', '.join(GROUPS)}")
    with tempfile.TemporaryDirectory(prefix="skc-release-") as folder:
        builds = Builds(arguments.other.absolute(), Path(folder))
        rows = [each for name in arguments.groups or GROUPS for each in GROUPS[name](builds)]
    print(harness.machine(), end="\n\n")
    print(harness.table(["Work", "The other build", "This build", "Ratio", f"At most {NOISE.bound:.2f}"], rows))


if __name__ == "__main__":
    main()
