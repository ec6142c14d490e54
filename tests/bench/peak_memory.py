#!/usr/bin/env python3
"""Peak memory of one program, in every form, on a stream and on one ten times as long."""

import statistics
import tempfile
from pathlib import Path

import harness

FORMS = ("auto", "normal", "as-written", "sequential")
SHORT = 2_000_000
GROWTH = harness.Target(1.1, at_most=True)


def peak_mebibytes(executable: Path, count: int) -> float:
    """The median of five runs. The program reads its own peak: wait4's would include this script's."""
    command = ["sh", "-c", 'seq "$1" | "$0"', executable, str(count)]
    return statistics.median(int(harness.run(command).stdout.split()[-1]) for _ in range(5)) / 1024


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for form in FORMS:
            source = Path(__file__).with_suffix(".p3l")
            executable = harness.build_program(source, Path(folder, form), "--form", form)
            short, long = (peak_mebibytes(executable, count) for count in (SHORT, 10 * SHORT))
            rows.append([form, f"{short:.1f} MiB", f"{long:.1f} MiB", f"{long / short:.2f}", GROWTH.verdict(long / short)])
    print(harness.machine(), end="\n\n")
    print(harness.table(["Form", f"{SHORT:,} lines", f"{10 * SHORT:,} lines", "Ratio", "At most 1.10"], rows))


if __name__ == "__main__":
    main()
