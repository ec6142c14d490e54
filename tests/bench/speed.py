#!/usr/bin/env python3
"""Times skc's programs beside oneTBB, OpenMP, Taskflow, pbzip2, pigz and cat, and measures what limits scaling.

Taskflow is used if the C++ compiler finds it, or if TASKFLOW_INCLUDE names its include folder.
"""

import argparse
import re
import sys
import tempfile
from pathlib import Path

import harness
from speed_plot import plot
from speed_rows import GRAINS, MEASUREMENTS, Results, grain_work
from speed_streams import DYNAMIC, ORDERED, PLAIN, SKC, SKC_ALONE, TASKFLOW, TBB, TBB_BATCHED

DOCS = harness.ROOT / "docs"


def tables(results: Results) -> dict[str, str]:
    """By the name of the place that each has in docs/performance.md."""
    runners = [SKC, SKC_ALONE, PLAIN, TBB, TBB_BATCHED, ORDERED, DYNAMIC, TASKFLOW]
    runners = [name for name in runners if any(name in times for times in results.times.values())]
    per_item = [
        [work.title, *(harness.significant(times[name] * 1e9) if name in times else "" for name in runners)]
        for work, times in results.times.items()
    ]
    sections = {
        "comparisons": (["Work", "skc", "Peer", "Its time", "skc's lead", "Target", ""], results.comparisons),
        "times": (["Nanoseconds an item", *runners], per_item),
        "scaling": (["Scaling", "Measured", "Target", ""], results.scaling),
    }
    filled = {name: harness.table(header, rows) for name, (header, rows) in sections.items() if rows}
    return {"machine": f"Measured on {harness.machine()}.", **filled}


def update_docs(results: Results) -> None:
    page = DOCS / "performance.md"
    text = page.read_text()
    for name, table in tables(results).items():
        start, end = f"<!-- {name} -->", f"<!-- end of {name} -->"
        place = re.search(f"{start}.*?{end}", text, re.DOTALL)
        if not place:
            sys.exit(f"{page} lacks {start} and {end}")
        text = f"{text[: place.start()]}{start}\n{table}\n{end}{text[place.end() :]}"
    page.write_text(text)

    grains = [results.times[grain_work(rounds)] for rounds in GRAINS]
    shown = [name for name in (SKC, SKC_ALONE, TBB, TBB_BATCHED, ORDERED, TASKFLOW) if name in grains[0]]
    speedups = {name: [times[PLAIN] / times[name] for times in grains] for name in shown}
    (DOCS / "grain.svg").write_text(plot(GRAINS, speedups))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"run only these: {', '.join(MEASUREMENTS)}")
    parser.add_argument("--update-docs", action="store_true", help="rewrite the tables and plot of docs/performance.md")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.rows if name not in MEASUREMENTS]:
        parser.error(f"there is no row {unknown[0]}; the rows are {', '.join(MEASUREMENTS)}")
    if arguments.rows and arguments.update_docs:
        parser.error("--update-docs needs all the rows")

    with tempfile.TemporaryDirectory(prefix="skc-speed-") as folder:
        results = Results(Path(folder))
        for name in arguments.rows or MEASUREMENTS:
            print(f"measuring {name}", file=sys.stderr)
            MEASUREMENTS[name](results)
    print("\n\n".join(tables(results).values()))
    if arguments.update_docs:
        update_docs(results)


if __name__ == "__main__":
    main()
