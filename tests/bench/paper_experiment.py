#!/usr/bin/env python3
"""The paper's Tables A and B and its two sweeps, on stages that sleep. Times are in the paper's seconds."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import harness

EXAMPLE = harness.ROOT / "examples/paper_experiment.p3l"
ITEMS = 200
MILLISECONDS_FOR_A_SECOND = 10
MODEL_ERROR = harness.Target(0.10, at_most=True)


@dataclass(frozen=True)
class Published:
    """A form with our widths, and the paper's figures for it."""

    expression: str
    service_time: float
    completion_time: float
    pes: int


TABLE_A = (
    Published("Sequential", 6.03, 1207.76, 1),
    Published("Normal", 0.33, 71.11, 24),
    Published("FarmOfFarms", 0.35, 76.60, 44),
    Published("PipelineOfFarms", 0.37, 81.00, 24),
    Published("FarmOfPipelines", 0.35, 74.64, 34),
    Published("FirstFarmed", 1.08, 222.04, 9),
    Published("SecondFarmed", 4.98, 1003.75, 7),
)
TABLE_B = (
    Published("Sequential", 6.03, 1207.76, 1),
    Published("farm[18](A ; B)", 0.39, 84.50, 20),
    Published("farm[2](farm[4](A) | farm[1](B))", 1.30, 286.62, 20),
    Published("farm[13](A) | farm[3](B)", 0.72, 151.67, 20),
    Published("farm[9](A | B)", 0.43, 91.43, 20),
    Published("farm[17](A) | B", 1.12, 230.35, 20),
    Published("A | farm[17](B)", 4.99, 1004.69, 20),
)


@dataclass(frozen=True)
class Form:
    expression: str
    executable: Path
    pes: int
    predicted_completion_time: float


@dataclass(frozen=True)
class Timing:
    service_time: float
    completion_time: float


def in_paper_seconds(seconds: float) -> float:
    return seconds * 1000 / MILLISECONDS_FOR_A_SECOND


class Experiment:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.forms: dict[str, Form] = {}

    def form(self, expression: str) -> Form:
        """The example, with `expression` in place of its last line."""
        if expression not in self.forms:
            source = self.folder / f"form{len(self.forms)}.p3l"
            source.write_text("\n".join([*EXAMPLE.read_text().splitlines()[:-1], expression, ""]))
            paper, machine = (
                json.loads(harness.run([harness.SKC, "report", source, "--json", "--model", model]).stdout)["forms"][
                    "as_written"
                ]
                for model in ("paper", "machine")
            )
            self.forms[expression] = Form(
                paper["expr"],
                harness.build_program(source, source.with_suffix(""), "--form", "as-written"),
                paper["pes"],
                in_paper_seconds(machine["latency"] + (ITEMS - 1) * machine["service_time"]),
            )
        return self.forms[expression]

    def measure(self, expressions: Sequence[str], **params: float) -> list[tuple[Form, Timing]]:
        """The forms only sleep, so they run side by side."""
        forms = [self.form(expression) for expression in expressions]
        flags = [f"--{name}={seconds * MILLISECONDS_FOR_A_SECOND}" for name, seconds in params.items()]
        with ThreadPoolExecutor(len(forms)) as pool:
            return list(zip(forms, pool.map(lambda form: time_stream([form.executable, *flags]), forms), strict=True))


def time_stream(command: harness.Command) -> Timing:
    """The service time is the mean gap between results."""
    tasks = [b"%d\n" % task for task in range(1, ITEMS + 1)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdin and process.stdout
        start = time.perf_counter()
        process.stdin.writelines(tasks)
        process.stdin.close()
        results = [(line, time.perf_counter()) for line in process.stdout]
    if process.returncode != 0 or [line for line, _ in results] != tasks:
        sys.exit(f"{command[0]} did not give back its tasks in order")
    first, last = results[0][1], results[-1][1]
    return Timing(in_paper_seconds(last - first) / (ITEMS - 1), in_paper_seconds(last - start))


def rank(value: float, values: Sequence[float]) -> str:
    return str(1 + sum(other < value for other in values))


def print_table(title: str, experiment: Experiment, published: Sequence[Published]) -> None:
    measured = experiment.measure([row.expression for row in published], sigma=0.6)
    sequential = measured[0][1].service_time
    rows = []
    for paper, (form, ours) in zip(published, measured, strict=True):
        if form.pes != paper.pes:
            sys.exit(f"{form.expression} has {form.pes} PEs, and the paper's has {paper.pes}")
        rows.append(
            [
                f"`{form.expression}`".replace("|", r"\|"),
                str(form.pes),
                f"{ours.service_time:.2f} ({paper.service_time:.2f})",
                f"{ours.completion_time:.0f} ({paper.completion_time:.0f})",
                f"{sequential / ours.service_time / form.pes:.0%}"
                f" ({published[0].service_time / paper.service_time / paper.pes:.0%})",
                f"{rank(ours.completion_time, [timing.completion_time for _, timing in measured])}"
                f" ({rank(paper.completion_time, [row.completion_time for row in published])})",
            ]
        )
    print(f"{title}; the paper's figures are in brackets\n")
    print(harness.table(["Form", "PEs", "T_s", "T_c", "Efficiency", "Rank by T_c"], rows), end="\n\n")


def print_model_check(experiment: Experiment) -> None:
    rows = []
    for form, timing in experiment.measure([row.expression for row in (*TABLE_A, *TABLE_B[1:])], sigma=0):
        error = timing.completion_time / form.predicted_completion_time - 1
        rows.append(
            [
                f"`{form.expression}`".replace("|", r"\|"),
                f"{form.predicted_completion_time:.1f}",
                f"{timing.completion_time:.1f}",
                f"{error:+.1%}",
                MODEL_ERROR.verdict(abs(error)),
            ]
        )
    print("Constant stage times against the machine model\n")
    print(harness.table(["Form", "T_c predicted", "T_c measured", "Error", "Within 10%"], rows), end="\n\n")


def print_sweeps(experiment: Experiment) -> None:
    def row(label: str, pes: int, sigma: float) -> list[str]:
        forms = [f"farm[{pes - 2}](A ; B)", f"farm[{pes // 2 - 1}](A | B)"]
        normal, piped = (timing.service_time for _, timing in experiment.measure(forms, first=3, second=3, sigma=sigma))
        return [label, f"{normal:.3f}", f"{piped:.3f}", f"{piped / normal:.2f}"]

    columns = ["T_s, normal form", "T_s, farm of pipelines", "Ratio"]
    print("Two stages of 3 s on 20 PEs, against the deviation\n")
    print(harness.table(["Sigma", *columns], [row(f"{sigma}", 20, sigma) for sigma in (0, 0.3, 0.6, 1.2, 1.8)]))
    print("\nThe same stages with sigma 0.6, against PEs\n")
    print(harness.table(["PEs", *columns], [row(str(pes), pes, 0.6) for pes in (6, 10, 20, 34)]))


def main() -> None:
    print(f"{harness.machine()}\n{ITEMS} items; one second of the paper's takes {MILLISECONDS_FOR_A_SECOND} ms\n")
    with tempfile.TemporaryDirectory() as folder:
        experiment = Experiment(Path(folder))
        print_table("Table A: each form on the PEs that suit it", experiment, TABLE_A)
        print_table("Table B: 20 PEs each", experiment, TABLE_B)
        print_model_check(experiment)
        print_sweeps(experiment)


if __name__ == "__main__":
    main()
