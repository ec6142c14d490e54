#!/usr/bin/env python3
"""Sha256File, Gunzip and Bunzip2 against the fastest tool for each, on two shapes of data.

Usage: codecs.py [--quick]
"""

import csv
import random
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import against_mawk
import harness
from files import FILE_BYTES, Row, has, print_rows, rows_against


def program(folder: Path, library: str, stage: str) -> Path:
    source = folder / f"{stage}.p3l"
    source.write_text(f"import {library}\n{stage}\n")
    return harness.build_program(source, folder / stage)


def digests(folder: Path) -> Iterator[Row]:
    sha256 = program(folder, "hash", "Sha256File")
    for count in (4, 400):
        paths = [folder / f"{index}.bin" for index in range(count)]
        for index, path in enumerate(paths):
            path.write_bytes(random.Random(index).randbytes(FILE_BYTES // count))
        ours, theirs = [sha256, "--in", "files", *paths, *paths], ["openssl", "sha256", "-r", *paths, *paths]
        found = [row["digest"] for row in csv.DictReader(harness.run(ours).stdout.splitlines())]
        if found != [line.split()[0] for line in harness.run(theirs).stdout.splitlines()]:
            raise SystemExit("the digests differ")
        work = f"Sha256File, {2 * count} files of {FILE_BYTES / count / 1e6:.3g} MB"
        yield from rows_against(work, ours, {"openssl": (theirs, 1.5)})


def unpacking(folder: Path, library: str, stage: str, peer: str, bound: float, size: int) -> Iterator[Row]:
    ours = program(folder, library, stage)
    # igzip itself packs much less tightly than the files that people have.
    packer = peer if library == "bzip2" else "pigz" if shutil.which("pigz") else "gzip"
    for part in (against_mawk.orders, against_mawk.prose):
        data = against_mawk.generate(folder / f"{library}_{part.__name__}", "", part, size)
        harness.run([packer, data])
        packed = next(folder.glob(f"{data.name}.*"))
        harness.require_same_output({"skc": [ours, packed], peer: [peer, "-dc", packed]})
        yield from rows_against(f"{stage}, {part.__name__}", [ours, packed], {peer: ([peer, "-dc", packed], bound)})


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        rows = list(digests(Path(name))) if has("openssl") else []
        if has("igzip"):
            rows += unpacking(Path(name), "gzip", "Gunzip", "igzip", 0.9, FILE_BYTES)
        if has("lbzip2"):
            rows += unpacking(Path(name), "bzip2", "Bunzip2", "lbzip2", 0.8, FILE_BYTES // 3)
    print_rows(rows)


if __name__ == "__main__":
    main()
