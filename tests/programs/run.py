#!/usr/bin/env python3
"""Runs one-file program tests. expectations.py lists their keys."""

import argparse
import difflib
import json
import re
import shlex
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))

import support
from expectations import Entries, Entry, output_comments, parse


@dataclass(frozen=True)
class Diagnostic:
    severity: str
    place: str
    name: str
    message: str

    def __str__(self) -> str:
        return f"{self.severity}: {self.place} {self.name} {self.message}"

    def meets(self, entry: Entry) -> bool:
        place, name, text = (*entry.value.split(" ", 2), "", "")[:3]
        same_name = name.replace("-", "_") == self.name
        return (entry.key, place) == (self.severity, self.place) and same_name and text in self.message


class ProgramTest:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.lines = self.path.read_bytes().decode(errors="surrogateescape").split("\n")
        self.whole, self.runs = parse(self.lines)
        forms = self.whole.joined("forms") or "auto sequential"
        self.forms = support.FORMS if forms == "all" else forms.split()
        self.jobs = (self.whole.joined("jobs") or "1 3").split()
        self.executable = support.new_folder() / self.path.stem

    def skc(self, command: str, *options: support.Word) -> support.Result:
        flags = shlex.split(self.whole.joined("flags"))
        return support.skc(command, self.path.name, *options, *flags, cwd=self.path.parent)

    def compile(self, form: str) -> support.Result:
        if not self.runs:
            checked = self.skc("check")
            # Some errors, such as a failed link, come only from a build.
            if checked.status != 0 or not self.whole.of("error"):
                return checked
        return self.skc("build", "-o", self.executable, "--form", form)

    def execute(self, run: Entries, jobs: str) -> support.Result:
        arguments = shlex.split(run.joined("args"))
        return support.run(self.executable, "-j", jobs, *arguments, input=run.stream("input"), cwd=self.path.parent)

    def diagnostics(self, compiled: support.Result) -> list[Diagnostic]:
        allowed = self.whole.joined("allow").replace("-", "_").split()
        found = []
        for place, severity, message, name in re.findall(
            r"^(\S.*?): (error|warning): (.*?)(?: \[([\w-]+)\])?$", compiled.stderr, re.MULTILINE
        ):
            place = place.removeprefix(f"{self.path.name}:")
            found.append(Diagnostic(severity, place, name.replace("-", "_"), message))
        return [diagnostic for diagnostic in found if diagnostic.name not in allowed]

    def compile_faults(self, compiled: support.Result) -> Iterator[str]:
        unexpected = self.diagnostics(compiled)
        for entry in self.whole.of("error", "warning"):
            if match := next((each for each in unexpected if each.meets(entry)), None):
                unexpected.remove(match)
            else:
                yield f"missing {entry.key}: {entry.value}"
        yield from (f"unexpected {diagnostic}" for diagnostic in unexpected)
        yield from (f"skc did not say: {text}" for text in self.whole.values("says") if text not in compiled.stderr)
        if compiled.status != (1 if self.whole.of("error") else 0):
            yield f"skc ended with status {compiled.status}"

    def faults(self) -> Iterator[str]:
        if not self.runs and not self.whole.of("error", "warning", "says", "shape", "parallelism"):
            yield "the file expects nothing"
        for form in self.forms if self.runs else self.forms[:1]:
            compiled = self.compile(form)
            if form == self.forms[0] and (found := list(self.compile_faults(compiled))):
                yield "\n".join([*found, compiled.stderr])
                return
            for run in self.runs:
                compiled.succeeded()
                for jobs in self.jobs[:1] if form == "sequential" else self.jobs:
                    if found := list(run_faults(run, self.execute(run, jobs))):
                        yield "\n".join([f"run at line {run.entries[0].line_index + 1}, {form}, -j {jobs}", *found])
                        break
        if self.whole.of("shape", "parallelism"):
            report = json.loads(self.skc("report", "--json", "--pes", 8).succeeded().stdout)
            reported = {
                "shape": report["forms"]["chosen"]["expr"],
                "parallelism": " ".join(stage["parallelism"] for stage in report["stages"]),
            }
            for key, actual in reported.items():
                if (expected := self.whole.joined(key)) not in ("", actual):
                    yield f"the {key} is {actual}, not {expected}"

    def updated_lines(self) -> list[str]:
        """The file with what skc and the sequential form do today. Expectations that still hold stay as written."""
        slots = [[line] for line in self.lines]

        def replace(old: list[Entry], new: list[str], otherwise_after: int) -> None:
            for entry in old:
                del slots[entry.line_index][0]
            slots[old[0].line_index if old else otherwise_after] += new

        compiled = self.compile("sequential" if self.runs else "auto")
        listed = self.whole.of("error", "warning")
        comments = [
            next((self.lines[entry.line_index] for entry in listed if each.meets(entry)), f"// {each}")
            for each in self.diagnostics(compiled)
        ]
        replace(listed, comments, len(slots) - (2 if self.lines[-1] == "" else 1))
        for run in self.runs if compiled.status == 0 else []:
            result = self.execute(run, "1")
            last = run.entries[-1].line_index
            if result.stdout != run.stream("output"):
                replace(run.of("output", "output-bytes"), output_comments(result.stdout), last)
            if result.status != int(run.joined("status") or 0):
                replace(run.of("status"), [f"// status: {result.status}"], last)
            if any(stderr_faults(run, result)):
                replace(run.of("stderr"), [f"// stderr: {line}" for line in result.stderr.splitlines()], last)
        return [line for slot in slots for line in slot]


def stderr_faults(run: Entries, result: support.Result) -> Iterator[str]:
    for text in run.values("stderr"):
        if text not in result.stderr:
            yield f"stderr lacks '{text}':\n{result.stderr}"
    if result.stderr and not run.of("stderr"):
        yield f"unexpected stderr:\n{result.stderr}"


def run_faults(run: Entries, result: support.Result) -> Iterator[str]:
    if result.status != int(run.joined("status") or 0):
        yield f"status {result.status}"
    if result.stdout != run.stream("output"):
        expected, actual = (output_comments(data[:100_000]) for data in (run.stream("output"), result.stdout))
        yield "stdout differs"
        yield from list(difflib.unified_diff(expected, actual, "expected", "actual", lineterm=""))[:40]
    yield from stderr_faults(run, result)


def update(path: Path) -> None:
    # New comments above a diagnostic move it, so a second round corrects its line.
    for _ in range(2):
        test = ProgramTest(path)
        lines = test.updated_lines()
        if lines == test.lines:
            return
        path.write_bytes("\n".join(lines).encode(errors="surrogateescape"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update", action="store_true", help="first rewrite the expectations; then read the diff")
    parser.add_argument("paths", nargs="+", type=Path, help=".p3l files, or the folders of topics")
    options = parser.parse_args()
    files = [file for path in options.paths for file in (sorted(path.glob("*.p3l")) if path.is_dir() else [path])]
    failed = 0
    for file in files:
        try:
            if options.update:
                update(file)
            faults = list(ProgramTest(file).faults())
        except AssertionError as error:
            faults = [str(error)]
        for fault in faults:
            print(f"{file}: {fault}")
        failed += bool(faults)
    print(f"{len(files) - failed} of {len(files)} passed")
    return 1 if failed or not files else 0


if __name__ == "__main__":
    sys.exit(main())
