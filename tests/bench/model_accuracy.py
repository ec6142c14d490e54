#!/usr/bin/env python3
"""How well the machine model predicts the examples, with a profile and from the static estimate alone."""

import json
import random
import re
import statistics
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import harness

PREDICTION_ERROR = harness.Target(0.20, at_most=True)
AUTO_LOSS = harness.Target(0.05, at_most=True)
REPORT_SECONDS = harness.Target(2, at_most=True)
# The measured time of a lesser stage is mostly that of moving its items.
LEAST_SHARE = 0.01
UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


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


@dataclass(frozen=True)
class Case:
    example: str
    arguments: Sequence[str] = ()
    write_input: Callable[[Path], None] | None = None


CASES = (
    Case("mandelbrot", ["--width=2400", "--height=1800"]),
    Case("bzip2", write_input=lambda path: write_text(path, 18)),
    Case("gzip", write_input=lambda path: write_text(path, 18)),
    Case("word_frequencies", write_input=lambda path: write_text(path, 80)),
    Case("sales", write_input=write_sales),
)


def report(*arguments: str | Path) -> Any:
    return json.loads(harness.run([harness.SKC, "report", "--json", *arguments]).stdout)


def compared_service_times(source: Path, profile: Path, arguments: harness.Command) -> dict[str, tuple[float, float]]:
    """Predicted and measured, for each form."""
    text = harness.run([harness.SKC, "compare", source, "--profile", profile, "--", *arguments]).stdout
    rows = re.findall(r"^([a-z-]+) +([\d.]+) ([num]?s) +([\d.]+) ([num]?s) ", text, re.MULTILINE)
    return {form: (float(a) * UNITS[a_unit], float(b) * UNITS[b_unit]) for form, a, a_unit, b, b_unit in rows}


def measure(case: Case, folder: Path) -> tuple[list[str], list[tuple[list[str], float, bool]]]:
    """The example's row; and for each stage a row, the estimate over the measured cost, and if it is a guess."""
    source = harness.ROOT / f"examples/{case.example}.p3l"
    arguments: list[str | Path] = [*case.arguments]
    if case.write_input:
        case.write_input(folder / "input")
        arguments.append(folder / "input")
    program = harness.build_program(source, folder / "program")
    # The best run, as `skc compare` takes for each form.
    attempts = [folder / f"profile{attempt}.json" for attempt in range(4)]
    profile = min(attempts, key=lambda path: harness.seconds([program, *arguments, "--profile", path]))

    times = compared_service_times(source, profile, arguments)
    errors = {form: predicted / measured - 1 for form, (predicted, measured) in times.items()}
    predicted, measured = times["auto"]
    best = min(times, key=lambda form: (times[form][1], form != "auto"))
    loss = measured / times[best][1] - 1
    row = [
        case.example,
        harness.duration(predicted),
        harness.duration(measured),
        f"{errors['auto']:+.0%} {PREDICTION_ERROR.verdict(abs(errors['auto']))}",
        f"{errors['sequential']:+.0%}",
        f"{errors['as-written']:+.0%}",
        best,
        f"{loss:.0%} {AUTO_LOSS.verdict(loss)}",
    ]

    stages = []
    measured_report = report(source, "--profile", profile)
    for static, profiled in zip(report(source)["stages"], measured_report["stages"], strict=True):
        if profiled["t_seq"] * profiled["frequency"] >= LEAST_SHARE * measured_report["sequential_service_time"]:
            ratio = static["t_seq"] / profiled["t_seq"]
            costs = [harness.duration(stage["t_seq"]) for stage in (static, profiled)]
            kind = "guess" if static["cost_is_guess"] else "bounded"
            stages.append(([case.example, static["name"], kind, *costs, f"{ratio:.2g}"], ratio, static["cost_is_guess"]))
    return row, stages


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
    """Arguments, if any, name the examples to measure."""
    print(harness.machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        results = [measure(case, Path(folder)) for case in CASES if case.example in sys.argv or len(sys.argv) == 1]
        header = ["Example", "T_s predicted", "T_s measured", "Error (20%)", "Error, sequential", "Error, as written"]
        print(harness.table([*header, "Best form", "auto loses (5%)"], [row for row, _ in results]), end="\n\n")

        stages = [stage for _, rows in results for stage in rows]
        header = ["Example", "Stage", "Estimate is", "Estimated", "Measured", "Ratio"]
        print(harness.table(header, [row for row, _, _ in stages]), end="\n\n")
        for kind, is_guess in (("Bounded estimates", False), ("Guesses", True)):
            if factors := [max(ratio, 1 / ratio) for _, ratio, guess in stages if guess == is_guess]:
                median, worst = map(harness.significant, (statistics.median(factors), max(factors)))
                print(f"{kind} are off by a factor of {median} in the median, and {worst} at worst.")
        print()
        print_report_times(Path(folder))


if __name__ == "__main__":
    main()
