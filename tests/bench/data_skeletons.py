#!/usr/bin/env python3
"""map, reduce and loop: the examples against OpenMP, small arrays, elements that sleep, and memory."""

import argparse
import math
import random
import re
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import harness
from harness import Command, Target, duration, significant

PROGRAMS = Path(__file__).with_name("skeleton_programs")
EXAMPLES = harness.ROOT / "examples"


def require_same_numbers(commands: Mapping[str, Command], tolerance: float) -> None:
    """The peers spell numbers otherwise."""
    first, *others = (
        [float(word) for word in re.findall(r"-?\d[\d.e+-]*", harness.run(command).stdout)]
        for command in commands.values()
    )
    for other in others:
        if not first or not all(math.isclose(a, b, rel_tol=tolerance) for a, b in zip(first, other, strict=True)):
            sys.exit(f"results differ: {first} and {other}")


class Rows:
    def __init__(self, folder: Path, quick: bool) -> None:
        self.folder = folder
        self.quick = quick

    def own(self, source: Path) -> Path:
        return harness.build_program(source, self.folder / source.stem)

    def openmp(self, name: str, arguments: Sequence[str | Path], chunk: int) -> dict[str, Command]:
        commands: dict[str, Command] = {}
        for number, schedule in enumerate(("static", f"dynamic,{chunk}", "guided")):
            executable = self.folder / f"{name}_openmp_{number}"
            harness.build_peer(PROGRAMS / f"{name}.c", executable, "-fopenmp", f"-DSCHEDULE={schedule}", "-lm")
            commands[f"OpenMP, {schedule}"] = [executable, *arguments]
        return commands

    def against(self, work: str, own: Command, peers: Mapping[str, Command], target: Target) -> list[str]:
        """Against the fastest of the peers."""
        times = harness.medians({"skc": own, **peers}, 1 if self.quick else 5)
        peer = min(peers, key=times.__getitem__)
        ratio = times[peer] / times["skc"]
        figures = [duration(times["skc"]), peer, duration(times[peer]), significant(ratio) + "x"]
        return [work, *figures, f"at least {target.bound:g}x", target.verdict(ratio)]

    def jacobi(self) -> list[str]:
        size, tolerance = (64, "1e-3") if self.quick else (512, "1e-4")
        own: Command = [self.own(EXAMPLES / "jacobi.p3l"), f"--size={size}", f"--tolerance={tolerance}"]
        peers = self.openmp("jacobi", [str(size), tolerance], 16)
        require_same_numbers({"skc": own, **peers}, 0)
        return self.against(f"Jacobi, {size} x {size}", own, peers, Target(1.0))

    def matrix_product(self) -> list[str]:
        size = 100 if self.quick else 1400
        own: Command = [self.own(PROGRAMS / "matrix_product.p3l"), f"--size={size}"]
        peers = self.openmp("matrix_product", [str(size)], 4)
        require_same_numbers({"skc": own, **peers}, 0)
        return self.against(f"Matrix product, {size} x {size}", own, peers, Target(1.0))

    def blur(self) -> list[str]:
        width, height, radius = (300, 200, 10) if self.quick else (6000, 4000, 10)
        image = self.folder / "image.ppm"
        image.write_bytes(b"P6\n%d %d\n255\n" % (width, height) + random.Random(1).randbytes(3 * width * height))
        own: Command = [self.own(EXAMPLES / "blur.p3l"), f"--radius={radius}", image]
        peers = self.openmp("blur", [str(radius), image], 8)
        harness.require_same_output({"skc": own, **peers})
        return self.against(f"Blur of a file, {width} x {height}, radius {radius}", own, peers, Target(1.0))

    def kmeans(self) -> list[str]:
        count, clusters, rounds = (5000, 16, 5) if self.quick else (500_000, 16, 100)
        flags = [f"--count={count}", f"--clusters={clusters}", f"--most-rounds={rounds}"]
        own: Command = [self.own(PROGRAMS / "kmeans.p3l"), *flags]
        harness.require_same_output({f"-j {workers}": [*own, "-j", str(workers)] for workers in (1, 2, 7)})
        peers = self.openmp("kmeans", [str(count), str(clusters), str(rounds)], 4096)
        require_same_numbers({"skc": own, **peers}, 1e-9)
        return self.against(f"k-means, {count:,} points, {clusters} clusters", own, peers, Target(1.5))

    def small_arrays(self) -> list[str]:
        commands: dict[str, Command] = {}
        for way in ("ByMap", "ByLoop"):
            source = self.folder / f"{way}.p3l"
            source.write_text(f'import "{PROGRAMS / "small_arrays.p3l"}"\nMake | {way} | Total\n')
            commands[way] = [self.own(source), f"--count={10_000 if self.quick else 30_000_000}"]
        harness.require_same_output(commands)
        return self.against("Arrays of 8 through map", commands["ByMap"], {"a loop": commands["ByLoop"]}, Target(0.9))

    def sleeping(self) -> list[str]:
        program: Command = [self.own(PROGRAMS / "sleeping.p3l"), f"--rounds={1 if self.quick else 5}"]
        wide: Command = [*program, "-j", "32"]
        narrow: Command = [*program, "-j", "1"]
        harness.require_same_output({"-j 32": wide, "-j 1": narrow})
        return self.against("128 elements that sleep, in a loop, -j 32", wide, {"-j 1": narrow}, Target(16))

    def memory(self) -> list[str]:
        program: Command = [self.own(PROGRAMS / "kmeans.p3l"), "--count=100000", "--clusters=64"]
        rounds = 2 if self.quick else 10
        few, many = (harness.peak_bytes([*program, f"--most-rounds={count}"]) for count in (rounds, 10 * rounds))
        target = Target(1.1, at_most=True)
        figures = [f"{many / 2**20:.1f} MiB", f"{rounds} rounds", f"{few / 2**20:.1f} MiB", significant(many / few) + "x"]
        return [f"Peak memory of k-means, {10 * rounds} rounds", *figures, "at most 1.1x", target.verdict(many / few)]


def main() -> None:
    names = ("jacobi", "matrix_product", "blur", "kmeans", "small_arrays", "sleeping", "memory")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help="of " + ", ".join(names))
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it works")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(names):
        parser.error("no such row: " + ", ".join(sorted(unknown)))
    with tempfile.TemporaryDirectory() as folder:
        rows = Rows(Path(folder), options.quick)
        lines = [getattr(rows, name)() for name in options.rows or names]
    print(harness.machine() + "\n")
    print(harness.table(["Work", "skc", "Against", "Its figure", "Ratio", "Target", ""], lines))


if __name__ == "__main__":
    main()
