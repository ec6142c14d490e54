#!/usr/bin/env python3
"""How well the machine model predicts the examples, with a profile and from the static estimate alone."""

import json
import random
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import groups
import harness

PREDICTION_ERROR = harness.Target(0.10, at_most=True)
ESTIMATE_FACTOR = harness.Target(2, at_most=True)
REPORT_SECONDS = harness.Target(2, at_most=True)
# The measured time of a lesser stage is mostly that of moving its items.
LEAST_SHARE = 0.01
RUNS = 3
EXAMPLES = harness.ROOT / "examples"


def write_text(path: Path, megabytes: int) -> None:
    """Words with Zipf's distribution, which compress about as prose does."""
    rng = random.Random(1)
    words = ["".join(rng.choices("etaoinshrdlucmfwyp", k=rng.randint(2, 9))) for _ in range(20_000)]
    chosen = rng.choices(words, [1 / rank for rank in range(1, len(words) + 1)], k=360_000)
    text = "".join(" ".join(chosen[at : at + 12]) + "\n" for at in range(0, len(chosen), 12))
    path.write_text(text * (megabytes * 1_000_000 // len(text)))


def write_sales(path: Path, copies: int = 50) -> None:
    header, *rows = (harness.ROOT / "examples/sales.csv").read_text().splitlines(keepends=True)
    path.write_text(header + "".join(random.Random(1).choices(rows, k=100_000)) * copies)


def write_temperatures(path: Path) -> None:
    rng = random.Random(1)
    rows = (f"station{rng.randrange(400)};{rng.randrange(-300, 400) / 10}\n" for _ in range(100_000))
    path.write_text("".join(rows) * 100)


def write_fasta(path: Path) -> None:
    rng = random.Random(1)
    lines = "".join("".join(rng.choices("ACGT", k=70)) + "\n" for _ in range(3000))
    path.write_text((">read\n" + lines) * 25)


def write_numbers(path: Path, count: int) -> None:
    path.write_text("".join(f"{10_000_000 + 45_001 * index}\n" for index in range(count)))


def write_image(path: Path) -> None:
    path.write_bytes(b"P6\n3000 2000\n255\n" + random.Random(1).randbytes(3 * 3000 * 2000))


def write_points(path: Path) -> None:
    rng = random.Random(1)
    path.write_text("x,y\n" + "".join(f"{rng.random():.4f},{rng.random():.4f}\n" for _ in range(300_000)))


def write_matrices(path: Path, size: int = 600) -> None:
    cells = random.Random(1).choices(range(100), k=size * size)
    path.write_text(json.dumps({"n": size, "a": cells, "b": cells}) + "\n")


def first_line_of(name: str, times: int) -> Callable[[Path], object]:
    """Repeating more lines would make their times go back."""
    return lambda path: path.write_text((EXAMPLES / name).read_text().splitlines(keepends=True)[0] * times)


def copy_of(name: str) -> Callable[[Path], object]:
    """The output of an earlier case."""
    return lambda path: shutil.copy(path.with_name(f"{name}.out"), path)


@dataclass(frozen=True)
class Case:
    source: str
    arguments: Sequence[str] = ()
    write_input: Callable[[Path], object] | None = None

    @property
    def name(self) -> str:
        return Path(self.source).name


CASES = (
    Case("examples/mandelbrot", ["--width=2400", "--height=1800"]),
    Case("examples/bzip2", write_input=lambda path: write_text(path, 9)),
    Case("examples/gzip", write_input=lambda path: write_text(path, 12)),
    Case("tests/bench/gunzip", write_input=lambda path: path.write_bytes(path.with_name("gzip.out").read_bytes() * 12)),
    Case("examples/word_frequencies", write_input=lambda path: write_text(path, 60)),
    Case("examples/sales", write_input=write_sales),
    Case("examples/temperatures", write_input=write_temperatures),
    Case("examples/kmers", write_input=write_fasta),
    Case("examples/trim_fastq", write_input=lambda path: path.write_bytes(groups.fastq_piece(random.Random(1)) * 50)),
    Case("examples/fm_radio", write_input=lambda path: path.write_bytes(random.Random(1).randbytes(40_000_000))),
    Case("examples/dedup/dedup", write_input=lambda path: write_text(path, 100)),
    Case("examples/dedup/restore", write_input=copy_of("dedup")),
    Case("examples/digits/render", [f"--font={EXAMPLES}/digits/sans.pgm"], lambda path: write_numbers(path, 1000)),
    Case("examples/digits/recognize", write_input=copy_of("render")),
    Case("examples/blur", write_input=write_image),
    Case("examples/jacobi", ["--size=200", "--tolerance=1e-4"]),
    Case("examples/kmeans", ["--in=csv"], write_points),
    Case("examples/matrix_product", ["--in=jsonl"], write_matrices),
    Case("examples/web_errors", ["--status-from=200"], first_line_of("access.log", 1_500_000)),
    Case(
        "examples/yahoo/yahoo",
        [f"--campaigns={EXAMPLES}/yahoo/campaigns.csv", "--in=jsonl"],
        first_line_of("yahoo/events.jsonl", 1_000_000),
    ),
    Case("examples/paper_experiment", write_input=lambda path: write_numbers(path, 8)),
)


def report(*arguments: str | Path) -> Any:
    return json.loads(harness.run([harness.SKC, "report", "--json", *arguments]).stdout)


def profiles_of(command: harness.Command, folder: Path) -> list[tuple[float, Path]]:
    """Each run's wall time and its profile. The fastest is first."""
    paths = [folder / f"profile{run}.json" for run in range(RUNS)]
    for path in paths:
        harness.seconds([*command, "--profile", path])
    return sorted((json.loads(path.read_text())["wall_seconds"], path) for path in paths)


def measure(case: Case, folder: Path) -> tuple[list[str], float, float, list[tuple[list[str], float, bool]]]:
    """The example's row, its error with a profile, and its factor without; and for each stage a row, the estimate over
    the measured cost, and if it is a guess."""
    source = harness.ROOT / f"{case.source}.p3l"
    command: list[str | Path] = [harness.build_program(source, folder / "program"), *case.arguments]
    if case.write_input:
        case.write_input(folder / "input")
        command.append(folder / "input")
    harness.seconds([*command, "-o", folder / f"{case.name}.out"])
    # The profile is of one set of runs, and the time to predict of another.
    measured_report = report(source, "--profile", profiles_of(command, folder)[RUNS // 2][1])
    measured = statistics.median(harness.seconds(command) for _ in range(RUNS))
    static_report = report(source, f"--items={measured_report['items']}")
    predicted, estimated = (each["forms"]["chosen"]["completion_time"] for each in (measured_report, static_report))
    error = predicted / measured - 1
    row = [
        case.name,
        harness.duration(measured),
        harness.duration(predicted),
        f"{error:+.0%} {PREDICTION_ERROR.verdict(abs(error))}",
        harness.duration(estimated),
        f"{estimated / measured:.2g}",
    ]

    stages = []
    for static, profiled in zip(static_report["stages"], measured_report["stages"], strict=True):
        if profiled["t_seq"] * profiled["frequency"] >= LEAST_SHARE * measured_report["sequential_service_time"]:
            ratio = static["t_seq"] / profiled["t_seq"]
            costs = [harness.duration(stage["t_seq"]) for stage in (static, profiled)]
            kind = "guess" if static["cost_is_guess"] else "bounded"
            stages.append(([case.name, static["name"], kind, *costs, f"{ratio:.2g}"], ratio, static["cost_is_guess"]))
    return row, error, estimated / measured, stages


def print_factors(what: str, ratios: Sequence[float]) -> None:
    if factors := [max(ratio, 1 / ratio) for ratio in ratios]:
        median = statistics.median(factors)
        print(
            f"{what} are off by a factor of {harness.significant(median)} in the median"
            f" (2: {ESTIMATE_FACTOR.verdict(median)}), and {harness.significant(max(factors))} at worst."
        )


def long_reports(folder: Path) -> dict[str, harness.Command]:
    """skc's arguments for each report on 1,000 stages."""
    rng = random.Random(1)
    source = folder / "long.p3l"
    definitions = [
        f"S{index} = seq inout(long n) {'state(long sum = 0) n = sum += n;' if index % 300 == 150 else ''}"
        f" n = n * {rng.randrange(3, 999)} + {index}; endseq\n"
        for index in range(1000)
    ]
    expression = " | ".join(f"farm(S{index})" for index in range(1000))
    source.write_text("".join(definitions) + expression)
    costs = [f"--cost=S{index}={rng.randrange(1, 9000)}us,{rng.randrange(1, 90)}us,9us" for index in range(1000)]
    return {
        f"{name}, {model} model": ["report", "--html", "--model", model, "--pes=256", *subject]
        for name, subject in (("a program", [source]), ("-e", ["-e", expression, *costs]))
        for model in ("machine", "paper")
    }


def print_report_times(folder: Path) -> None:
    times = harness.medians({name: [harness.SKC, *words] for name, words in long_reports(folder).items()}, repeats=3)
    rows = [[name, harness.duration(time), REPORT_SECONDS.verdict(time)] for name, time in times.items()]
    print(harness.table(["Report on 1,000 stages", "Time", "Under 2 s"], rows))


def main() -> None:
    """Arguments, if any, name the examples to measure. gunzip, restore and recognize need gzip, dedup and render."""
    print(harness.machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        results = [measure(case, Path(folder)) for case in CASES if case.name in sys.argv or len(sys.argv) == 1]
        header = ["Example", "Measured", "With a profile", "Error (10%)", "Without", "Ratio"]
        print(harness.table(header, [row for row, _, _, _ in results]), end="\n\n")
        print(f"With a profile the median error is {statistics.median(abs(error) for _, error, _, _ in results):.0%}.")
        print_factors("Without one, predictions", [ratio for _, _, ratio, _ in results])

        stages = [stage for _, _, _, rows in results for stage in rows]
        header = ["Example", "Stage", "Estimate is", "Estimated", "Measured", "Ratio"]
        print("", harness.table(header, [row for row, _, _ in stages]), sep="\n", end="\n\n")
        for kind, is_guess in (("Bounded estimates", False), ("Guesses", True)):
            print_factors(kind, [ratio for _, ratio, guess in stages if guess == is_guess])
        if len(sys.argv) == 1:
            print()
            print_report_times(Path(folder))


if __name__ == "__main__":
    main()
