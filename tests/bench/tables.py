#!/usr/bin/env python3
"""Filtering, summing and grouping CSV and JSON Lines, against DuckDB, each on two shapes of data."""

import argparse
import shutil
import tempfile
from pathlib import Path

import harness
import state
from harness import Command
from state import Rows

PROGRAMS = Path(__file__).with_name("tables_programs")
PLAIN = Path(__file__).with_name("filter_and_sum.p3l")
SHAPES = {"plain": "20 short values", "rich": "quoted prose, missing prices"}


class Bench(state.Bench):
    def __init__(self, folder: Path, scale: float, repeats: int) -> None:
        super().__init__(folder, scale, repeats)
        self.orders = harness.build_peer(PROGRAMS / "orders.c", folder / "orders")

    def filter_and_sum(self, extension: str, title: str, rows: int, bound: float) -> Rows:
        for shape, description in SHAPES.items():
            data = self.saved([self.orders, extension, shape, str(self.scaled(rows))], f"{shape}.{extension}")
            own: Command = [self.program(PLAIN if shape == "plain" else PROGRAMS / "revenue.p3l"), data]
            peer = state.duckdb(
                "SELECT printf('%.2f', sum(quantity * price)) AS revenue "
                f"FROM {orders_in_sql(data)} WHERE quantity >= 10 AND region = 'north'"
            )
            if harness.run(own).stdout.split() != harness.run(peer).stdout.split()[1:]:
                raise SystemExit(f"results differ for {data.name}")
            work = f"Filter and sum {state.mebibytes(data.stat().st_size)} of {title}: {description}"
            yield self.speed_up(work, own, "DuckDB", peer, bound, are_alike=False)
            data.unlink()

    def csv(self) -> Rows:
        return self.filter_and_sum("csv", "CSV", 4_000_000, 6)

    def jsonl(self) -> Rows:
        return self.filter_and_sum("jsonl", "JSON Lines", 1_500_000, 2)

    def group(self) -> Rows:
        return self.against_duckdb(400, 8)


def orders_in_sql(path: Path) -> str:
    """DuckDB is told the columns, as skc is, so that it spends no time on guessing them."""
    used = {"region": "VARCHAR", "quantity": "BIGINT", "price": "DOUBLE"}
    name = str(path).replace("'", "''")
    if path.suffix == ".jsonl":
        return f"read_json('{name}', format = 'newline_delimited', columns = {used})"
    with path.open() as file:
        columns = {column: used.get(column, "VARCHAR") for column in file.readline().strip().split(",")}
    return f"read_csv('{name}', header = true, auto_detect = false, quote = '\"', escape = '\"', columns = {columns})"


GROUPS = {"csv": Bench.csv, "jsonl": Bench.jsonl, "group": Bench.group}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"some of: {', '.join(GROUPS)}")
    parser.add_argument("--quick", action="store_true", help="small inputs, to show that it works")
    options = parser.parse_args()
    if unknown := set(options.groups) - GROUPS.keys():
        parser.error(f"no such group: {', '.join(sorted(unknown))}")
    if not shutil.which("duckdb"):
        print("Not run: duckdb is not on PATH.")
        return
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), *((0.02, 1) if options.quick else (1, 5)))
        rows = [row for name in options.groups or GROUPS for row in GROUPS[name](bench)]
    print(harness.machine(), end="\n\n")
    print(harness.table(["Work", "skc", "Against", "Its time", "Ratio", "Target", ""], rows))


if __name__ == "__main__":
    main()
