#!/usr/bin/env python3
"""A CSV filter-and-sum and a word count, each against mawk on a generated file of over 200 MB."""

import itertools
import random
import string
import tempfile
from collections.abc import Callable
from pathlib import Path

import harness

FILE_BYTES = 200_000_000
ORDERS_HEADER = "order,date,region,product,quantity,price\n"
SPEED_UP = harness.Target(3)

SUM_IN_AWK = '$3 == "north" && $5 >= 10 { sum += $5 * $6 } END { printf "%.2f\\n", sum }'
WORDS_IN_AWK = """
{ for (i = 1; i <= NF; i++) tokens[$i]++ }
END {
  # Splitting at blanks is mawk's fast path, so case and punctuation are dealt with once for each distinct token.
  for (token in tokens)
    for (i = split(tolower(token), words, /[^a-z]+/); i > 0; i--)
      if (words[i] != "") counts[words[i]] += tokens[token]
  print "key,count"
  fflush()
  for (word in counts) printf "%s,%d\\n", word, counts[word] | "LC_ALL=C sort -t, -k2,2nr -k1,1"
}
"""


def orders(generator: random.Random) -> str:
    regions = ("north", "south", "east", "west", "central")
    return "".join(
        f"{order},2024-{generator.randint(1, 12):02}-{generator.randint(1, 28):02},{generator.choice(regions)},"
        f"item{generator.randrange(5000)},{generator.randint(1, 40)},{generator.randrange(100_000) / 100:.2f}\n"
        for order in range(200_000)
    )


def prose(generator: random.Random) -> str:
    """Lines of twelve words from a vocabulary of 50,000, by Zipf's law, with some capitals and punctuation."""
    vocabulary = [
        "".join(generator.choices(string.ascii_lowercase, k=generator.randint(2, 4 if rank < 100 else 11)))
        for rank in range(50_000)
    ]
    count = 12 * 120_000
    words = generator.choices(vocabulary, [1 / rank for rank in range(1, len(vocabulary) + 1)], k=count)
    styles = generator.choices((str, str.capitalize, "{},".format, "{}.".format), (80, 8, 7, 5), k=count)
    gaps = itertools.cycle(" " * 11 + "\n")
    return "".join(style(word) + gap for style, word, gap in zip(styles, words, gaps))


def generate(path: Path, header: str, make_part: Callable[[random.Random], str], size: int = FILE_BYTES) -> Path:
    """Repeats a part of some megabytes, which is far more than a branch predictor can learn."""
    part = make_part(random.Random(1))
    with path.open("w") as file:
        file.write(header)
        file.writelines(itertools.repeat(part, size // len(part) + 1))
    return path


def compare(work: str, source: Path, awk_arguments: list[str], data: Path) -> list[str]:
    executable = harness.build_program(source, data.with_name(source.stem))
    commands: dict[str, harness.Command] = {
        "mawk": ["mawk", *awk_arguments, data],
        "one worker": [executable, "-j", "1", data],
        "skc": [executable, data],
    }
    harness.require_same_output(commands)
    times = harness.medians(commands)
    size = f"{data.stat().st_size / 1e6:.0f} MB"
    data.unlink()
    ratio = times["mawk"] / times["skc"]
    return [work, size, *map(harness.duration, times.values()), f"{ratio:.1f}x", SPEED_UP.verdict(ratio)]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            compare(
                "CSV filter and sum",
                Path(__file__).with_name("filter_and_sum.p3l"),
                ["-F,", SUM_IN_AWK],
                generate(Path(folder, "orders.csv"), ORDERS_HEADER, orders),
            ),
            compare(
                "word frequencies",
                harness.ROOT / "examples/word_frequencies.p3l",
                [WORDS_IN_AWK],
                generate(Path(folder, "prose.txt"), "", prose),
            ),
        ]
    print(harness.machine(), end="\n\n")
    print(harness.table(["Work", "File", "mawk", "skc -j 1", "skc", "Speed-up", "At least 3x"], rows))


if __name__ == "__main__":
    main()
