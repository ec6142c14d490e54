"""What the benchmarks share: building programs and peers, interleaved timing, and tables."""

import hashlib
import os
import platform
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SKC = Path(os.environ.get("SKC", ROOT / "build/bin/skc"))
CPUS = len(os.sched_getaffinity(0))

STAGE_FLAGS = ("-O3", "-ffp-contract=off", "-fwrapv", "-fno-strict-aliasing")

Command = Sequence[str | Path]


def run(command: Command, env: Mapping[str, str] | None = None) -> subprocess.CompletedProcess[str]:
    """Runs a command that must succeed, and captures its output."""
    result = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, env={**os.environ, **(env or {})}
    )
    if result.returncode != 0:
        sys.exit(f"{shlex.join(map(str, command))} ended with status {result.returncode}:\n{result.stderr}")
    return result


def compiler(variable: str, default: str) -> list[str]:
    return shlex.split(os.environ.get(variable, default))


def build_program(source: Path, executable: Path, *options: str | Path, skc: Path = SKC) -> Path:
    run([skc, "build", source, "-o", executable, *options])
    return executable


def peer_command(source: Path, executable: Path, *options: str | Path, march: str = "native") -> Command:
    """Compiles C or C++ with the optimisation and floating-point flags that skc gives to stages."""
    driver = compiler("CC", "cc") if source.suffix == ".c" else [*compiler("CXX", "c++"), "-std=c++20"]
    return [*driver, *STAGE_FLAGS, f"-march={march}", source, "-o", executable, *options]


def build_peer(source: Path, executable: Path, *options: str | Path, march: str = "native") -> Path:
    run(peer_command(source, executable, *options, march=march))
    return executable


def seconds(command: Command, env: Mapping[str, str] | None = None) -> float:
    """Wall time of one run whose output is discarded."""
    start = time.perf_counter()
    subprocess.run(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, check=True, env={**os.environ, **(env or {})}
    )
    return time.perf_counter() - start


def medians(commands: Mapping[str, Command], repeats: int = 5) -> dict[str, float]:
    """Median seconds of each command. They take turns, so a drift in the machine's speed hits all alike."""
    times: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            times[name].append(seconds(command))
    return {name: statistics.median(samples) for name, samples in times.items()}


def peak_bytes(command: Command) -> int:
    """The most resident memory of one run. GNU time measures it: wait4 here would count this script's too."""
    with tempfile.NamedTemporaryFile("r") as kibibytes:
        seconds(["time", "--format=%M", f"--output={kibibytes.name}", *command])
        return int(kibibytes.read()) * 1024


def output_digest(command: Command) -> str:
    with tempfile.TemporaryFile() as output:
        subprocess.run(command, stdin=subprocess.DEVNULL, stdout=output, check=True)
        output.seek(0)
        return hashlib.file_digest(output, "sha256").hexdigest()


def require_same_output(commands: Mapping[str, Command]) -> None:
    """Ends the benchmark unless all commands write the same bytes. It also serves as their warm-up."""
    digests = {name: output_digest(command) for name, command in commands.items()}
    if len(set(digests.values())) > 1:
        sys.exit("results differ: " + ", ".join(f"{name} {digest[:12]}" for name, digest in digests.items()))


@dataclass(frozen=True)
class Target:
    """A bound on a measured figure. A miss is reported, never an error: timings depend on the machine."""

    bound: float
    at_most: bool = False

    def verdict(self, figure: float) -> str:
        return "met" if (figure <= self.bound if self.at_most else figure >= self.bound) else "MISSED"


def significant(figure: float) -> str:
    """Three significant digits, and no exponent."""
    return f"{figure:,.0f}" if figure >= 99.95 else f"{figure:#.3g}"


def duration(time_in_seconds: float) -> str:
    for unit, scale in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6)):
        if time_in_seconds >= scale:
            return f"{significant(time_in_seconds / scale)} {unit}"
    return f"{significant(time_in_seconds / 1e-9)} ns"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table that also reads well in a terminal."""
    lines = [header, *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "| " + " | ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)) + " |" for line in lines
    )


def cpu_property(name: str) -> str:
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        key, _, value = line.partition(":")
        if key.strip() == name:
            return value.strip()
    return ""


def machine() -> str:
    """The hardware and compiler, for the line above a table."""
    flags = cpu_property("flags").split()
    vectors = " with AVX-512" if "avx512f" in flags else " with AVX2" if "avx2" in flags else ""
    version = run([*compiler("CC", "cc"), "--version"]).stdout.splitlines()[0]
    return f"{CPUS} CPUs of {cpu_property('model name') or platform.machine()}{vectors}; {version}"
