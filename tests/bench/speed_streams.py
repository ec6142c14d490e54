"""Times a computed stream in skc and in its peers, each at the best of several settings."""

import os
import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import harness
from harness import CPUS, Command

PROGRAMS = Path(__file__).parent / "speed_programs"
PEERS = Path(__file__).parent / "speed_peers"
RUN_SECONDS = 0.3

SKC = "skc"
SKC_ALONE = "skc -j 1"
SKC_CROWDED = f"skc -j {8 * CPUS}"
PLAIN = "plain loop"
TBB = "oneTBB per item"
TBB_BATCHED = "oneTBB batched"
ORDERED = "OpenMP ordered"
DYNAMIC = "OpenMP dynamic"
TASKFLOW = "Taskflow"


@dataclass(frozen=True)
class Work:
    title: str
    program: str
    rounds: int = 1
    march: str = "native"
    # Where items differ in cost, all run the same ones.
    count: int | None = None

    @property
    def stem(self) -> str:
        return f"{self.program}-{self.rounds}-{self.march}"


@dataclass(frozen=True)
class Peer:
    source: str
    options: tuple[str, ...] = ()
    # Items in a batch, or in flight for each thread.
    settings: tuple[int, ...] = (1,)


TASKFLOW_OPTIONS = ("-pthread", *(("-I", os.environ["TASKFLOW_INCLUDE"]) if "TASKFLOW_INCLUDE" in os.environ else ()))
PEER_TABLE = {
    PLAIN: Peer("plain_loop.cpp"),
    TBB: Peer("tbb_per_item.cpp", ("-ltbb",), (1, 2, 4, 16, 64)),
    TBB_BATCHED: Peer("tbb_batched.cpp", ("-ltbb",), (64, 512, 4096, 16384, 65536)),
    ORDERED: Peer("openmp_ordered.cpp", ("-fopenmp",)),
    DYNAMIC: Peer("openmp_dynamic.cpp", ("-fopenmp",), (64, 1024)),
    TASKFLOW: Peer("taskflow.cpp", TASKFLOW_OPTIONS, (1, 2, 4, 16)),
}
SKC_WORKERS = {SKC: CPUS, SKC_ALONE: 1, SKC_CROWDED: 8 * CPUS}

Runner = Callable[[int], Command]


@cache
def has_taskflow() -> bool:
    command = [*harness.compiler("CXX", "c++"), "-std=c++20", "-E", *TASKFLOW_OPTIONS, PEERS / "taskflow.cpp"]
    return subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=False).returncode == 0


def skc_options(work: Work) -> list[str]:
    return [f"-DROUNDS={work.rounds}", "--march", work.march]


def peer_build_command(work: Work, name: str, executable: Path) -> Command:
    peer = PEER_TABLE[name]
    options = (f"-DWORK_{work.program}", f"-DROUNDS={work.rounds}", *peer.options)
    return harness.peer_command(PEERS / peer.source, executable, *options, march=work.march)


def build(work: Work, name: str, folder: Path) -> Path:
    executable = folder / f"{work.stem}-{PEER_TABLE[name].source.removesuffix('.cpp') if name in PEER_TABLE else SKC}"
    if executable.exists():
        return executable
    if name in PEER_TABLE:
        harness.run(peer_build_command(work, name, executable))
        return executable
    return harness.build_program(PROGRAMS / f"{work.program}.p3l", executable, *skc_options(work))


def count_for(runner: Runner, seconds: float) -> int:
    """The number of items that takes about that long."""
    count = 2000
    while (taken := harness.seconds(runner(count))) < seconds / 6:
        count *= 4
    return int(count * seconds / taken)


def best_runner(work: Work, name: str, executable: Path) -> Runner:
    if name in SKC_WORKERS:
        return lambda count: [executable, f"--count={count}", "-j", str(SKC_WORKERS[name])]

    def with_setting(setting: int) -> Runner:
        return lambda count: [executable, str(count), str(CPUS), str(setting)]

    runners = [with_setting(setting) for setting in PEER_TABLE[name].settings]
    if len(runners) == 1:
        return runners[0]
    count = work.count or count_for(runners[len(runners) // 2], RUN_SECONDS / 4)
    return min(runners, key=lambda runner: min(harness.seconds(runner(count)) for _ in range(2)))


def seconds_per_item(work: Work, names: Sequence[str], folder: Path) -> dict[str, float]:
    """Each runs as many items as take the same time, after all have given the same result on the same items."""
    with ThreadPoolExecutor(CPUS) as pool:
        program = pool.submit(build, work, SKC, folder)
        builds = {name: pool.submit(build, work, name, folder) if name in PEER_TABLE else program for name in names}
    runners = {name: best_runner(work, name, built.result()) for name, built in builds.items()}
    counts = {name: work.count or count_for(runner, RUN_SECONDS) for name, runner in runners.items()}
    harness.require_same_output({name: runner(min(counts.values())) for name, runner in runners.items()})
    times = harness.medians({name: runner(counts[name]) for name, runner in runners.items()})
    return {name: times[name] / counts[name] for name in names}
