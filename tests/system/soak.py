#!/usr/bin/env python3
"""Runs seeded random programs, in every form, against an independent model of the sequential run."""

import argparse
import dataclasses
import functools
import json
import multiprocessing
import os
import random
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import soak_brackets
import soak_branches
import soak_codecs
import soak_groups
import soak_library
import soak_nesting
import soak_stages
import soak_state
import soak_windows
import support
import test_mpi
from soak_model import SKIPPED, File, Fork, Model, Outcome, Params, Stage, TooMuchWork

PROGRAMS = Path(__file__).resolve().parent / "programs"
STAGES: dict[str, type[Stage]] = {
    name: value
    for module in (soak_brackets, soak_branches, soak_groups, soak_library, soak_stages, soak_state, soak_windows)
    for name, value in vars(module).items()
    if isinstance(value, type) and value.__module__ == module.__name__ and not name.startswith("_") and issubclass(value, Stage)
} | {"Fork": Fork, "File": File, **soak_nesting.MARKS}
IMPORTS = ("brackets", "branches", "groups", "library", "windows")
MOST_THREADS = 300
MANY_KEYS = 100_000
USUAL_BUDGET = 150_000


@dataclass(frozen=True)
class Term:
    kind: str  # a stage's call, `;`, `|`, `farm`, `> file` for a tee, or a bracket with `{}` for its body
    parts: tuple["Term", ...] = ()
    width: int | None = None

    def __str__(self) -> str:
        if self.kind == "farm":
            return f"farm[{self.width}]({self.parts[0]})" if self.width else f"farm({self.parts[0]})"
        if "{}" in self.kind:
            return self.kind.format(self.parts[0])
        if self.kind.startswith(">"):
            return f"tee({' '.join([*map(str, self.parts), self.kind])})"
        return "(" + f" {self.kind} ".join(map(str, self.parts)) + ")" if self.parts else self.kind

    def threads(self, jobs: int) -> int:
        """At most, in the as-written form."""
        if self.kind == "farm":
            return (self.width or jobs) * self.parts[0].threads(jobs)
        if self.kind.startswith(">"):
            return 4 + sum(part.threads(jobs) for part in self.parts)
        return sum(part.threads(jobs) for part in self.parts) if self.kind == "|" or "tee(" in str(self) else 1


def random_stages(rng: random.Random) -> list[str]:
    start = rng.random()
    stages = ["Source"] if start < 0.35 else [rng.choice(["Locate", "Mend", "Comb"])] if start < 0.55 else []
    length = len(stages) + rng.randint(1, 9)
    sent = None
    # What each open tee takes. A file takes only numbers.
    forks: list[str | None] = []
    tee_rate = rng.choice([0, 0.15, 0.3])
    brackets = soak_nesting.Drawer(rng, STAGES, stages)
    while len(stages) < length or sent or forks:
        if (len(stages) < length or stages[-1] == "SpreadArrays") and brackets.wants_bracket(sent):
            before = len(stages)
            sent = brackets.bracket(sent)
            length += len(stages) - before - 1
            continue
        if forks and not sent and (len(stages) >= length or rng.random() < 0.35):
            stages.append("File")
            sent = forks.pop()
            continue
        if len(stages) < length and stages.count("Fork") < soak_branches.MOST_TEES and rng.random() < tee_rate:
            stages.append("Fork")
            forks.append(sent)
            length += 2
            continue
        fitting = [name for name, stage in STAGES.items() if stage.takes == sent and not (len(stages) >= length and stage.sends)]
        stages += rng.choices(fitting, [STAGES[name].weight for name in fitting])
        sent = STAGES[stages[-1]].sends
    return stages + rng.choice([[], ["Show"], ["Sink"]][set(stages) <= {"Fork", "File"} :])


def operands(rng: random.Random, stages: Sequence[str]) -> list[Term]:
    """A term for each stage, tee or bracket that no other holds."""
    streams: list[list[Term]] = [[]]
    brackets: list[str] = []
    for k, name in enumerate(stages):
        if name == "Fork":
            streams.append([])
        elif name == "Close":
            body = streams.pop()
            streams[-1].append(Term(brackets.pop(), (random_term(rng, body, 1),)))
        elif name in soak_nesting.MARKS:
            streams.append([])
            brackets.append(str(STAGES[name].call))
        elif name == "File":
            branch = streams.pop()
            streams[-1].append(Term(f"> file{stages[:k].count(name)}", (random_term(rng, branch),) if branch else ()))
        else:
            streams[-1].append(Term(STAGES[name].call or f"{name}({k})"))
    return streams[0]


def random_term(rng: random.Random, calls: list[Term], farms_left: int = 3, is_composed: bool = False) -> Term:
    if not is_composed and farms_left and rng.random() < 0.4:
        return Term("farm", (random_term(rng, calls, farms_left - 1),), rng.choice([None, None, None, 1, 2, 3, 5]))
    if len(calls) == 1:
        return calls[0]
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
    skips_bad_line: bool = False
    # "pipe", "file", or "redirect" for a file as stdin.
    input: str = "pipe"
    # How much work the model may do.
    budget: int = USUAL_BUDGET


class Program:
    def __init__(self, seed: int, *options: str, stages: Sequence[str] = (), ranks: int = 0) -> None:
        rng = random.Random(seed)
        self.seed = seed
        self.stages = stages or random_stages(rng)
        self.term = random_term(rng, operands(rng, self.stages))
        self.source = "".join(f'import "soak_{name}.p3l"\n' for name in IMPORTS) + f"{self.term}\n"
        # Its stages call exit in place of skc_fail.
        self.exits = rng.random() < 0.25
        self.options = (*options, "-I", PROGRAMS, f"--pes={rng.choice([2, 8, 64])}", *["-DEXITS"] * self.exits)
        self.options += ("--target=mpi",) * bool(ranks)
        self.launcher = test_mpi.mpirun(ranks) if ranks else []
        # As written, a program says how many ranks it needs.
        self.forms = ("auto", "normal") if ranks else support.FORMS
        self.folder = support.new_folder()
        self.seen: Counter[str] = Counter()

    def executable(self, form: str) -> Path:
        return support.build(self.source, *self.options, form=form)

    def random_case(self, number: int, may_be_large: bool = True) -> Case:
        rng = random.Random(f"{self.seed}/{number}")
        count = rng.choice([0, 1, 2, rng.randint(3, 40), *(rng.randint(40, most) for most in (400, 3000, 3000, 20000, 50000))])
        params = Params(count, rng.getrandbits(64), rng.choice([2, 3, 3, 4, 30]), rng.choice([1, 4, 4, 40, 3000]))
        params.keys, params.skew = rng.choice([1, 2, 7, 100, 5000, 2**30]), rng.choice([0, 0, 50, 95])
        params.key_shift, params.key_prefix = rng.choice([0, 0, 32, 44]), rng.choice([0, 0, 7, 15, 70])
        params.close_every = rng.choice([1, 3, 50, 5000])
        case = Case(params, rng.choice([1, 2, 2, 3, 4, 7, 16]), input=rng.choice(["pipe", "pipe", "file", "file", "redirect"]))
        # mpirun can crash if the program ends before it has passed on all of stdin.
        case.input = "file" if self.launcher else case.input
        if rng.random() < 1 / 40 and may_be_large and {"Tag", "Name"} & {*self.stages}:
            self.enlarge(case)
            count = params.count
        params.fail_key_every = max(1, min(count, params.keys) // rng.choice([1, 3]))
        if rng.random() < 0.5:
            params.slow = rng.getrandbits(len(self.stages))
            params.wait_every = max(1, count // rng.choice([1, 3, 20]))
            params.wait_us = rng.choice([1, 100, 2000])
        if rng.random() < 0.4:
            case.flags += ["--max-memory", rng.choice(["1", "300", "4K", "64K"] if count < MANY_KEYS else ["64K", "1M"])]
        fault = rng.random()
        if fault < 0.3:
            params.failing = rng.getrandbits(len(self.stages))
            params.fail_every = max(1, count // rng.choice([1, 2, 10]))
        elif fault < 0.37:
            params.failing_start = rng.randrange(len(self.stages))
        elif fault < 0.5:
            params.failing_end = rng.randrange(len(self.stages))
        elif fault < 0.58:
            case.flags.append("--unordered")
        params.group_size, params.group_step = rng.choice([1, 2, 3, 8, 64, 700]), rng.choice([1, 2, 3, 8, 100])
        if (fault < 0.08 or fault > 0.9) and count and self.stages[0] not in ("Source", "Comb"):
            case.bad_line, case.skips_bad_line = rng.randint(1, count), not 0.02 < fault < 0.08
        soak_windows.choose_windows(rng, params)
        soak_nesting.choose_lengths(rng, params)
        soak_branches.choose_stops_and_files(rng, params, len(self.stages))
        return case

    @staticmethod
    def enlarge(case: Case) -> None:
        """Gives a stage with a key over MANY_KEYS copies, unless those before it send far fewer items than they take."""
        case.params.count, case.params.keys, case.params.skew, case.params.key_shift = MANY_KEYS * 3 // 2, 2**30, 0, 0
        case.params.fan, case.params.longest, case.params.close_every = 3, 4, 50
        case.params.key_prefix = min(case.params.key_prefix, 15)
        case.budget = 5_000_000

    def expected(self, case: Case) -> Outcome:
        """Shortens the case's input until the model is quick."""
        while True:
            model = Model(soak_nesting.fold_brackets([STAGES[name] for name in self.stages]), case.params, case.budget)
            try:
                return model.run(self.stages[0] != "Source", case.bad_line, case.skips_bad_line)
            except TooMuchWork:
                soak_nesting.shorten(case.params)
                # A third of a large case has too few keys to be worth its time.
                reached = (model.line or case.params.count) * USUAL_BUDGET // case.budget
                case.params.count, case.budget = min(case.params.count // 3, reached), USUAL_BUDGET
                case.params.fan = max(2, case.params.fan * 2 // 3)

    def take_files(self, expected: Outcome) -> str | None:
        """Removes what the tees have written, and says how it differs."""
        files = {path.name: path.read_bytes() for path in self.folder.glob("tee*")}
        for name in files:
            (self.folder / name).unlink()
        if SKIPPED in files:
            files[SKIPPED] = "".join(f"{bad['line']} {bad['text']}\n" for bad in map(json.loads, files[SKIPPED].splitlines())).encode()
        sizes = [{name: len(text) for name, text in sorted(each.items())} for each in (files, expected.files)]
        return f"files of {sizes[0]} bytes, which differ from the model's {sizes[1]}" if files != expected.files else None

    def faults(self, case: Case) -> Iterator[str]:
        expected = self.expected(case)
        self.seen.update(cases=1, failing=bool(expected.failure), large=expected.most_keys > MANY_KEYS)
        arguments: list[support.Word] = [f"--{name}={value}" for name, value in vars(case.params).items()]
        arguments += [f"--table={soak_library.TABLE}", *[f"--bad-records={SKIPPED}"] * case.skips_bad_line]
        file, text = self.folder / "numbers", ""
        if self.stages[0] != "Source":
            numbers = enumerate(case.params.numbers(), 1)
            spelling = STAGES[self.stages[0]].spelling
            text = "".join("oops\n" if line == case.bad_line else f"{spelling(x)}\n" for line, x in numbers)
            arguments += [file] * (case.input == "file")
        data = soak_codecs.maybe_packed(text, case.params.salt)
        file.write_bytes(data)
        arguments += soak_codecs.flags(case.params.salt)
        for form in self.forms:
            self.seen["runs"] += 1
            jobs = min(case.jobs, 3) if self.launcher else case.jobs
            while form == "as-written" and jobs > 1 and self.term.threads(jobs) > MOST_THREADS:
                jobs -= 1
            executable = self.executable(form)
            command = (*self.launcher, executable, "-j", jobs, *case.flags, *arguments)
            try:
                with file.open() as opened:
                    result = support.run(*command, cwd=self.folder, **({"input": data} if case.input == "pipe" else {"stdin": opened}))
            except AssertionError as hang:
                yield f"{form}: {self.term}\n  {hang}"
                continue
            result = soak_codecs.unpacked(result, case.params.salt)
            # mpirun adds words of its own to a failure.
            result = dataclasses.replace(result, stderr=result.stderr.partition("-" * 40)[0])
            in_any_order = "--unordered" in case.flags
            if difference := self.take_files(expected) or difference_from(expected, result, self.exits, in_any_order):
                yield f"{form}: {self.term}\n  {result.command}\n  {difference}"


def difference_from(expected: Outcome, result: support.Result, exits: bool, in_any_order: bool) -> str | None:
    status, phrases = (1, expected.failure.phrases) if expected.failure else (0, ())
    if expected.files.get(SKIPPED):
        phrases = ("1 bad record",)
    if exits and expected.failure and expected.failure.stage is not None:
        status, phrases = 10 + expected.failure.stage, ()
    if result.status != status:
        return f"status {result.status}, stderr {result.stderr!r}; the model's failure is {expected.failure!r}"
    if len(result.stderr.splitlines()) != bool(phrases) or any(phrase not in result.stderr for phrase in phrases):
        return f"stderr {result.stderr!r}; the model's failure is {expected.failure!r}"
    wanted, written = (data.splitlines(keepends=True) for data in (expected.stdout, result.stdout))
    if in_any_order:
        wanted, written = sorted(wanted), sorted(written)
    if wanted != written:
        alike = next((i for i, (a, b) in enumerate(zip(wanted, written)) if a != b), min(len(wanted), len(written)))
        return f"{len(written)} lines for {len(wanted)}, of which the first {alike} agree; stderr {result.stderr!r}"
    return None


def soak(options: argparse.Namespace, seed: int) -> Counter[str]:
    program = Program(seed, *([f"--sanitize={options.sanitize}"] if options.sanitize else []), ranks=options.ranks)
    for number in range(options.cases) if options.only is None else [options.only] * options.cases:
        for fault in program.faults(program.random_case(number)):
            program.seen["faults"] += 1
            print(f"--seed {seed} --programs 1 --only {number}, {fault}", flush=True)
    return program.seen


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="of the first program")
    parser.add_argument("--programs", type=int, default=100)
    parser.add_argument("--cases", type=int, default=34, help="for each program; a case is one run in each form")
    parser.add_argument("--only", type=int, metavar="CASE", help="repeat this one case, --cases times")
    parser.add_argument("--sanitize", choices=("address", "thread"))
    parser.add_argument("--ranks", type=int, default=0, help="build for MPI, and run on so many")
    parser.add_argument("--processes", type=int, default=len(os.sched_getaffinity(0)), help="programs to try at once")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.programs)
    with multiprocessing.get_context("fork").Pool(options.processes) as pool:
        seen = sum(pool.imap_unordered(functools.partial(soak, options), seeds), Counter())
    print(
        f"{options.programs} programs, {seen['runs']} runs of {seen['cases']} cases; {seen['failing']} cases fail or exit, "
        f"and {seen['large']} have over {MANY_KEYS:,} keys: {seen['faults']} faults"
    )
    return 1 if seen["faults"] else 0


if __name__ == "__main__":
    sys.exit(main())
