#!/usr/bin/env python3
"""Stages in vector lanes against OpenMP with libmvec, against ISPC, and against their own scalar code."""

import argparse
import itertools
import shutil
import statistics
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import harness
from harness import Command, Target, duration, significant

PROGRAMS = Path(__file__).parent / "lane_programs"
# Each takes about a tenth of a second in lanes.
OPTIONS = {"black_scholes": 40_000_000, "monte_carlo": 12_000_000}
KERNELS = {"mandelbrot": 1 << 23, "binomial": 1 << 19, "noise": 1 << 21, "volume": 1 << 21, "occlusion": 1 << 22, "descent": 1 << 22}
ISPC_TARGETS = {"avx512f": ("avx512skx-i32x16", "avx512skx-i16x32"), "avx2": ("avx2-i32x8", "avx2-i32x16")}


def require_close_sums(commands: Mapping[str, Command]) -> None:
    """The peers fuse products and have other functions, so their sums differ a little."""
    sums = {name: int(harness.run(command).stdout) for name, command in commands.items()}
    if max(sums.values()) > 1.001 * min(sums.values()):
        sys.exit(f"results differ: {sums}")


def openmp_peers(kernel: str, count: int, march: str, folder: Path) -> dict[str, Command]:
    peers: dict[str, Command] = {}
    for width in (256, 512) if march == "native" else (256,):
        flags = ("-fopenmp", "-ffast-math", "-ffp-contract=fast", "-fno-wrapv", f"-mprefer-vector-width={width}", f"-DKERNEL={kernel}", "-lm")
        peer = harness.build_peer(PROGRAMS / "openmp_options.c", folder / f"{kernel}{width}", *flags, march=march)
        peers[f"OpenMP and libmvec, {width} bits"] = [peer, str(count)]
    return peers


def ispc_hosts(march: str, folder: Path) -> dict[str, Path]:
    flags = harness.cpu_property("flags").split() if march == "native" else ["avx2"]
    hosts = {}
    for target in itertools.chain(*(targets for flag, targets in ISPC_TARGETS.items() if flag in flags)):
        unit = folder / f"{target}.o"
        harness.run(["ispc", "-O2", "--pic", "--woff", f"--target={target}", PROGRAMS / "kernels.ispc", "-o", unit])
        hosts[f"ISPC, {target}"] = harness.build_peer(PROGRAMS / "ispc_host.c", folder / target, unit, "-fopenmp", march=march)
    return hosts


def measure(kernel: str, count: int, peers: dict[str, Command], march: str, folder: Path) -> tuple[list[str], float]:
    """A row, and its ratio to the fastest peer."""
    options = (f"-DKERNEL={kernel}", "--march", march)
    program = harness.build_program(PROGRAMS / "sum.p3l", folder / kernel, *options)
    sequential = harness.build_program(PROGRAMS / "sum.p3l", folder / f"{kernel}_scalar", *options, "--form", "sequential")
    few = ("--count", str(count // 8))
    alone: dict[str, Command] = {"lanes": [program, *few, "-j", "1"], "scalar": [sequential, *few]}
    harness.require_same_output(alone)
    one_core = harness.medians(alone, 3)
    commands: dict[str, Command] = {"skc": [program, "--count", str(count)], **peers}
    require_close_sums(commands)
    times = harness.medians(commands)
    best = min(peers, key=times.__getitem__)
    ratio = times[best] / times["skc"]
    gain = significant(one_core["scalar"] / one_core["lanes"])
    return [kernel, duration(times["skc"]), best, duration(times[best]), f"{significant(ratio)}x", f"{gain}x"], ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kernels", nargs="*", default=[*OPTIONS, *KERNELS])
    parser.add_argument("--march", choices=("native", "x86-64-v3"), default="native")
    arguments = parser.parse_args()
    rows, against_ispc = [], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kernel in filter(OPTIONS.__contains__, arguments.kernels):
            peers = openmp_peers(kernel, OPTIONS[kernel], arguments.march, folder)
            row, ratio = measure(kernel, OPTIONS[kernel], peers, arguments.march, folder)
            rows.append([*row, f"1.0x, {Target(1).verdict(ratio)}"])
        wanted = list(filter(KERNELS.__contains__, arguments.kernels))
        if wanted and not shutil.which("ispc"):
            print("ispc is not on PATH, so its rows are left out.")
        elif wanted:
            hosts = ispc_hosts(arguments.march, folder)
            for kernel in wanted:
                peers = {title: [host, kernel, str(KERNELS[kernel])] for title, host in hosts.items()}
                row, ratio = measure(kernel, KERNELS[kernel], peers, arguments.march, folder)
                rows.append([*row, ""])
                against_ispc.append(ratio)
            mean = statistics.geometric_mean(against_ispc)
            rows.append(["geometric mean", "", "ISPC", "", f"{significant(mean)}x", "", f"1.2x, {Target(1.2).verdict(mean)}"])
    print(f"{harness.machine()}; --march {arguments.march}\n")
    print(harness.table(["Kernel", "skc", "Fastest peer", "Its time", "Ratio", "Over scalar, one core", "Target"], rows))


if __name__ == "__main__":
    main()
