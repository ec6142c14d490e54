#!/usr/bin/env python3
"""Runs seeded random programs, in every form, against an independent model of the sequential run."""

import argparse
import dataclasses
import random
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import support
from soak_model import Model, Outcome, Params, TooMuchWork

PROGRAMS = Path(__file__).resolve().parent / "programs"
# A name that is listed twice is drawn twice as often. Hidden state is rare because it makes its neighbours serial.
AFTER_NUMBER = "Spin Churn Sift Stir Stir Fan Fan Chain Frame Grow Grow Gather".split() * 3 + ["Share", "Share", "Trace"]
AFTER_ARRAY = "Slice Repeat Reverse Echo Fold Fold".split()
MAKE_ARRAYS = "Grow Gather Slice Repeat Reverse Echo".split()
MOST_THREADS = 300


@dataclass(frozen=True)
class Term:
    kind: str  # a stage's call, `;`, `|` or `farm`
    parts: tuple["Term", ...] = ()
    width: int | None = None

    def __str__(self) -> str:
        if self.kind == "farm":
            return f"farm[{self.width}]({self.parts[0]})" if self.width else f"farm({self.parts[0]})"
        return "(" + f" {self.kind} ".join(map(str, self.parts)) + ")" if self.parts else self.kind

    def threads(self, jobs: int) -> int:
        """At most, in the as-written form."""
        if self.kind == "farm":
            return (self.width or jobs) * self.parts[0].threads(jobs)
        return sum(part.threads(jobs) for part in self.parts) if self.kind == "|" else 1


def random_stages(rng: random.Random) -> list[str]:
    stages = ["Source"] if rng.random() < 0.35 else []
    for _ in range(rng.randint(1, 9)):
        stages.append(rng.choice(AFTER_ARRAY if stages and stages[-1] in MAKE_ARRAYS else AFTER_NUMBER))
    if stages[-1] in MAKE_ARRAYS:
        stages.append("Fold")
    return stages + rng.choice([[], ["Show"], ["Sink"]])


def random_term(rng: random.Random, calls: list[str], farms_left: int = 3, is_composed: bool = False) -> Term:
    if not is_composed and farms_left and rng.random() < 0.4:
        return Term("farm", (random_term(rng, calls, farms_left - 1),), rng.choice([None, None, None, 1, 2, 3, 5]))
    if len(calls) == 1:
        return Term(calls[0])
    is_composed = is_composed or rng.random() < 0.25
    cuts = [0, *sorted(rng.sample(range(1, len(calls)), rng.randint(1, min(3, len(calls) - 1)))), len(calls)]
    parts = (random_term(rng, calls[start:end], farms_left, is_composed) for start, end in zip(cuts, cuts[1:]))
    return Term(";" if is_composed else "|", tuple(parts))


@dataclass
class Case:
    params: Params
    jobs: int
    flags: list[str] = dataclasses.field(default_factory=list)
    bad_line: int | None = None
    reads_file: bool = False


class Program:
    def __init__(self, seed: int, *options: str) -> None:
        rng = random.Random(seed)
        self.seed = seed
        self.stages = random_stages(rng)
        self.term = random_term(rng, [f"{name}({k})" for k, name in enumerate(self.stages)])
        self.options = options
        self.folder = support.new_folder()

    def executable(self, form: str) -> Path:
        return support.build(f'import "soak_stages.p3l"\n{self.term}\n', "-I", PROGRAMS, *self.options, form=form)

    def random_case(self, number: int) -> Case:
        rng = random.Random(f"{self.seed}/{number}")
        count = rng.choice([0, 1, 2, rng.randint(3, 40), *(rng.randint(40, most) for most in (400, 3000, 3000, 20000))])
        params = Params(count, rng.getrandbits(64), rng.choice([2, 3, 3, 4, 30]), rng.choice([1, 4, 4, 40, 3000]))
        case = Case(params, rng.choice([1, 2, 2, 3, 4, 7, 16]), reads_file=rng.random() < 0.5)
        if rng.random() < 0.5:
            params.slow = rng.getrandbits(len(self.stages))
            params.wait_every = max(1, count // rng.choice([1, 3, 20]))
            params.wait_us = rng.choice([1, 100, 2000])
        if rng.random() < 0.4:
            case.flags += ["--max-memory", rng.choice(["1", "300", "4K", "64K"])]
        fault = rng.random()
        if fault < 0.3:
            params.failing = rng.getrandbits(len(self.stages))
            params.fail_every = max(1, count // rng.choice([1, 2, 10]))
        elif fault < 0.35:
            params.failing_start = rng.randrange(len(self.stages))
        elif fault < 0.45:
            params.failing_end = rng.randrange(len(self.stages))
        elif fault < 0.55:
            case.flags.append("--unordered")
        if fault < 0.08 and count and self.stages[0] != "Source":
            case.bad_line = rng.randint(1, count)
        return case

    def expected(self, case: Case) -> Outcome:
        """Shortens the case's input until the model is quick."""
        while True:
            try:
                return Model(self.stages, case.params, budget=80_000).run(case.bad_line)
            except TooMuchWork:
                case.params.count //= 3
                case.params.fan = max(2, case.params.fan * 2 // 3)

    def faults(self, case: Case) -> Iterator[str]:
        expected = self.expected(case)
        arguments: list[support.Word] = [f"--{name}={value}" for name, value in vars(case.params).items()]
        text = ""
        if self.stages[0] != "Source":
            numbers = enumerate(case.params.numbers(), 1)
            text = "".join("oops\n" if line == case.bad_line else f"{x}\n" for line, x in numbers)
            if case.reads_file:
                (self.folder / "numbers").write_text(text)
                arguments.append(self.folder / "numbers")
                text = ""
        for form in support.FORMS:
            jobs = case.jobs
            while form == "as-written" and jobs > 1 and self.term.threads(jobs) > MOST_THREADS:
                jobs -= 1
            executable = self.executable(form)
            try:
                result = support.run(executable, "-j", jobs, *case.flags, *arguments, input=text)
            except AssertionError as hang:
                yield f"{form}: {self.term}\n  {hang}"
                continue
            if difference := difference_from(expected, result, "--unordered" in case.flags):
                yield f"{form}: {self.term}\n  {result.command}\n  {difference}"


def difference_from(expected: Outcome, result: support.Result, in_any_order: bool) -> str | None:
    if result.status != (1 if expected.failure else 0):
        return f"status {result.status}, stderr {result.stderr!r}; the model's failure is {expected.failure}"
    phrases = expected.failure or ()
    if len(result.stderr.splitlines()) != bool(phrases) or any(phrase not in result.stderr for phrase in phrases):
        return f"stderr {result.stderr!r}; the model's failure is {expected.failure}"
    wanted, written = (data.splitlines(keepends=True) for data in (expected.stdout, result.stdout))
    if in_any_order:
        wanted, written = sorted(wanted), sorted(written)
    if wanted != written:
        alike = next((i for i, (a, b) in enumerate(zip(wanted, written)) if a != b), min(len(wanted), len(written)))
        return f"{len(written)} lines for {len(wanted)}, of which the first {alike} agree; stderr {result.stderr!r}"
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="of the first program")
    parser.add_argument("--programs", type=int, default=100)
    parser.add_argument("--cases", type=int, default=34, help="for each program; a case is one run in each form")
    parser.add_argument("--only", type=int, metavar="CASE", help="repeat this one case, --cases times")
    parser.add_argument("--sanitize", choices=("address", "thread"))
    options = parser.parse_args()
    cases = faults = 0
    for seed in range(options.seed, options.seed + options.programs):
        program = Program(seed, *([f"--sanitize={options.sanitize}"] if options.sanitize else []))
        for number in range(options.cases) if options.only is None else [options.only] * options.cases:
            cases += 1
            for fault in program.faults(program.random_case(number)):
                faults += 1
                print(f"--seed {seed} --programs 1 --only {number}, {fault}", flush=True)
    parallel_runs = cases * (len(support.FORMS) - 1)
    print(f"{options.programs} programs, {parallel_runs} parallel and {cases} sequential runs: {faults} faults")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
