#!/usr/bin/env python3
"""Compressed input and output against pipes and DuckDB, and clean files against an earlier build.

Usage: files.py [--quick] [EARLIER/bin/skc]. SKC_BEFORE may name that build too.
"""

import json
import os
import random
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import against_mawk
import harness

QUICK = "--quick" in sys.argv
FILE_BYTES = 8_000_000 if QUICK else 150_000_000
REPEATS = 3 if QUICK else 7
FILTER_AND_SUM = Path(__file__).with_name("filter_and_sum.p3l")
COPY = "Copy = seq inout(char[] line) endseq\nfarm(Copy)\n"
# Timings of one program differ by a few percent from run to run.
NO_SLOWER = 0.97

Row = list[str]


def shell(*parts: harness.Command) -> harness.Command:
    return ["bash", "-o", "pipefail", "-c", " | ".join(shlex.join(map(str, part)) for part in parts)]


def rows_against(work: str, ours: harness.Command, peers: Mapping[str, tuple[harness.Command, float]]) -> Iterator[Row]:
    times = harness.medians({"skc": ours, **{name: command for name, (command, _) in peers.items()}}, REPEATS)
    for name, (_, bound) in peers.items():
        ratio = times[name] / times["skc"]
        figures = [harness.duration(times["skc"]), harness.duration(times[name]), f"{ratio:.2f}x"]
        yield [work, name, *figures, f"{bound}x", harness.Target(bound).verdict(ratio)]


def print_rows(rows: list[Row]) -> None:
    print(harness.machine(), end="\n\n")
    print(harness.table(["Work", "Against", "skc", "Peer", "Ratio", "Target", ""], rows))


def has(tool: str) -> bool:
    if shutil.which(tool) is None:
        print(f"{tool} is not on PATH, so its rows are left out")
    return shutil.which(tool) is not None


def compressed_input(program: Path, orders: Path) -> Iterator[Row]:
    harness.run(["pigz" if shutil.which("pigz") else "gzip", "--keep", orders])
    packed = orders.with_suffix(".csv.gz")
    peers: dict[str, tuple[harness.Command, float]] = {}
    if has("igzip"):
        peers["igzip -dc, piped in"] = (shell(["igzip", "-dc", packed], [program]), 1.1)
    if has("duckdb"):
        query = (
            f"SELECT printf('%.2f', fsum(quantity * price)) FROM read_csv('{packed}') "
            "WHERE region = 'north' AND quantity >= 10"
        )
        peers["DuckDB"] = (["duckdb", "-noheader", "-list", "-c", query], 2)
    commands = {name: command for name, (command, _) in peers.items()}
    harness.require_same_output({"plain": [program, orders], "skc": [program, packed], **commands})
    yield from rows_against("Filter and sum a .csv.gz", [program, packed], peers)


def compressed_output(copy: Path, data: Path) -> Iterator[Row]:
    ours, theirs = [copy, data, "--compress", "gzip"], shell([copy, data], ["pigz"])
    harness.require_same_output({"plain": ["cat", data], "skc": shell(ours, ["pigz", "-dc"])})
    our_size, their_size = (int(harness.run(shell(command, ["wc", "-c"])).stdout) for command in (ours, theirs))
    work = f"--compress gzip, {data.stem}, at {our_size / their_size:.1%} of the size"
    yield from rows_against(work, ours, {"piped into pigz": (theirs, 1.5)})


def orders_as_json(generator: random.Random) -> str:
    names = against_mawk.ORDERS_HEADER.strip().split(",")
    kinds = (int, str, str, str, int, float)
    return "".join(
        json.dumps({name: kind(cell) for name, kind, cell in zip(names, kinds, line.split(","))}) + "\n"
        for line in against_mawk.orders(generator).splitlines()
    )


def clean_files(program: Path, orders: Path, earlier: Path) -> Iterator[Row]:
    before = harness.build_program(FILTER_AND_SUM, program.with_name("before"), skc=earlier)
    source = program.with_name("defaults.p3l")
    ports, defaults = "region, long quantity, double price)", 'region = "", long quantity = 0, double price = 0)'
    text = FILTER_AND_SUM.read_text()
    if ports not in text:
        sys.exit(f"{FILTER_AND_SUM} no longer has the ports that get defaults")
    source.write_text(text.replace(ports, defaults))
    programs = {"no defaults": program, "defaults": harness.build_program(source, source.with_suffix(""))}
    for data in (orders, against_mawk.generate(orders.with_suffix(".jsonl"), "", orders_as_json, FILE_BYTES)):
        for name, ours in programs.items():
            harness.require_same_output({"before": [before, data], "skc": [ours, data]})
            peers = {"the earlier build": ([before, data, data, data], NO_SLOWER)}
            yield from rows_against(f"Clean {data.suffix}, {name}", [ours, data, data, data], peers)


def main() -> None:
    earlier = next((word for word in sys.argv[1:] if word != "--quick"), os.environ.get("SKC_BEFORE"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        program = harness.build_program(FILTER_AND_SUM, folder / "sum")
        header = against_mawk.ORDERS_HEADER
        orders = against_mawk.generate(folder / "orders.csv", header, against_mawk.orders, FILE_BYTES)
        rows = list(compressed_input(program, orders))
        if has("pigz"):
            (folder / "copy.p3l").write_text(COPY)
            copy = harness.build_program(folder / "copy.p3l", folder / "copy")
            for part in (against_mawk.orders, against_mawk.prose):
                data = against_mawk.generate(folder / f"{part.__name__}.txt", "", part, FILE_BYTES // 5)
                rows += compressed_output(copy, data)
        if earlier:
            rows += clean_files(program, orders, Path(earlier))
        else:
            print("no earlier build was named, so its rows are left out")
    print_rows(rows)


if __name__ == "__main__":
    main()
