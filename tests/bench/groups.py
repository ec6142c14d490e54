#!/usr/bin/env python3
"""Windows of items: filtering FASTQ against seqkit, and a FIR filter against a plain C loop."""

import argparse
import array
import random
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import harness
from harness import Command, Target, duration, significant

PROGRAMS = Path(__file__).with_name("groups_programs")
READ_LENGTH = 150
# The files repeat a piece of this many reads or samples.
PIECE = 10_000


def repeated(path: Path, piece: bytes, times: int) -> Path:
    with path.open("wb") as file:
        for _ in range(max(times, 1)):
            file.write(piece)
    return path


def fastq_piece(rng: random.Random) -> bytes:
    """About half of the reads are good enough."""
    records = []
    for number in range(PIECE):
        worst = rng.randint(2, 20)
        bases = "".join(rng.choices("ACGT", k=READ_LENGTH))
        scores = "".join(rng.choices([chr(33 + score) for score in range(worst, 41)], k=READ_LENGTH))
        records.append(f"@run7.{number} lane=1 length={READ_LENGTH}\n{bases}\n+\n{scores}\n")
    return "".join(records).encode()


def row(work: str, own: Command, peers: Mapping[str, Command], target: Target, repeats: int) -> list[str]:
    """Against the fastest of the peers."""
    commands = {"skc": own, **peers}
    harness.require_same_output(commands)
    times = harness.medians(commands, repeats)
    peer = min(peers, key=times.__getitem__)
    ratio = times[peer] / times["skc"]
    figures = [duration(times["skc"]), peer, duration(times[peer]), significant(ratio) + "x"]
    return [work, *figures, f"at least {target.bound:g}x", target.verdict(ratio)]


def fastq_row(folder: Path, reads: int, repeats: int) -> list[str]:
    work = f"Filter {reads:,} FASTQ reads by quality"
    if not shutil.which("seqkit"):
        return [work, "-", "seqkit is not on PATH", "-", "-", "-", "-"]
    data = repeated(folder / "reads.fastq", fastq_piece(random.Random(1)), reads // PIECE)
    program = harness.build_program(harness.ROOT / "examples/trim_fastq.p3l", folder / "trim_fastq")
    seqkit: Command = ["seqkit", "seq", "--quiet", "--seq-type=dna", "--min-qual=20", data]
    peers = {f"seqkit -j {jobs}": [*seqkit, "-j", str(jobs)] for jobs in sorted({1, harness.CPUS})}
    return row(work, [program, "--trim=0", "--min-length=0", "--min-quality=20", data], peers, Target(1.5), repeats)


def fir_row(folder: Path, samples: int, repeats: int) -> list[str]:
    rng = random.Random(2)
    piece = array.array("f", (rng.uniform(-1, 1) for _ in range(PIECE))).tobytes()
    data = repeated(folder / "samples.raw", piece, samples // PIECE)
    program = harness.build_program(PROGRAMS / "fir.p3l", folder / "fir")
    peers = {"a C loop on one core": [harness.build_peer(PROGRAMS / "fir.c", folder / "fir_loop"), data]}
    return row(f"A FIR filter of 64 taps over {samples:,} floats", [program, data], peers, Target(1.6), repeats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small inputs, to see that it works")
    scale, repeats = (1, 3) if parser.parse_args().quick else (10, 7)
    with tempfile.TemporaryDirectory() as name:
        rows = [fastq_row(Path(name), 200_000 * scale, repeats), fir_row(Path(name), 20_000_000 * scale, repeats)]
    print(harness.machine(), end="\n\n")
    print(harness.table(["Work", "skc", "Against", "Its time", "Ratio", "Target", "Verdict"], rows))


if __name__ == "__main__":
    main()
