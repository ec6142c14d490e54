#!/usr/bin/env python3
"""`Contains` and `Grep` against the faster of ripgrep and GNU grep, on short and long lines, with rare and common matches."""

import argparse
import os
import random
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import harness

AS_FAST = harness.Target(1)
REPEATS = 3
# Each stage, what it looks for, and whether many lines have that.
SEARCHES = (
    ("Contains", "connection reset", "rare"),
    ("Contains", "status=404", "common"),
    ("Grep", "timeout after [0-9]+ ms", "rare"),
    ("Grep", "panic|segfault|deadlock", "rare"),
    ("Grep", "[0-9]{3}-[0-9]{4}", "rare"),
    ("Grep", "status=[45]0[0-9] ", "common"),
)
RARE_EVENTS = ("connection reset", "timeout after 250 ms", "segfault", "deadlock", "call 555-0142")


def log_lines(words_on_a_line: int) -> bytes:
    """Some megabytes of a server's log. One word in 200 is not ASCII, and one in 20,000 is a rare event."""
    generator = random.Random(words_on_a_line)
    letters = "eeeeetttaaaoooiiinnnssshhrrrddllcumwfgypbvk"
    vocabulary = ["".join(generator.choices(letters, k=generator.randint(2, 9))) for _ in range(5000)]
    vocabulary += ["café", "naïve", "größe", "señal", "日本語"] * 5 + ["connection", "timeout", "after", "reset"] * 5
    lines = []
    for number in range(400_000 // words_on_a_line):
        words = generator.choices(vocabulary, k=generator.randint(words_on_a_line // 2, 3 * words_on_a_line // 2))
        if generator.random() < words_on_a_line / 20_000:
            words[generator.randrange(len(words))] = generator.choice(RARE_EVENTS)
        status = generator.choices((200, 404, 503), (70, 25, 5))[0]
        words.insert(generator.randrange(len(words)), f"status={status}")
        lines.append(f"{number // 60 % 60:02}:{number % 60:02} {' '.join(words)}\n")
    return "".join(lines).encode()


def seconds(command: harness.Command, output: Path) -> float:
    """Into a file, since grep stops at the first match if it writes to /dev/null."""
    with output.open("wb") as file:
        start = time.perf_counter()
        subprocess.run(command, stdin=subprocess.DEVNULL, stdout=file, check=True)
        return time.perf_counter() - start


def compare(program: Path, wanted: str, is_literal: bool, data: Path) -> dict[str, float]:
    commands: dict[str, harness.Command] = {
        "rg": ["rg", "--no-config", "-aN", *(["-F"] if is_literal else []), "-e", wanted, data],
        "grep": ["grep", "-aF" if is_literal else "-aE", "-e", wanted, data],
    }
    commands = {name: command for name, command in commands.items() if shutil.which(name)}
    commands["skc"] = [program, f"--wanted={wanted}", data]
    harness.require_same_output(commands)
    rounds = [{name: seconds(command, data.with_name("found")) for name, command in commands.items()} for _ in range(REPEATS)]
    return {name: median(times[name] for times in rounds) for name in commands}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small files, to see that it works")
    size = 10_000_000 if parser.parse_args().quick else 200_000_000
    os.environ["LC_ALL"] = "C.UTF-8"
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs = {}
        for stage in ("Contains", "Grep"):
            source = folder / f"{stage}.p3l"
            source.write_text(f'import text\nparam(const char *wanted = "")\n{stage}(wanted)\n')
            programs[stage] = harness.build_program(source, folder / stage)
        for lines, words in (("short", 8), ("long", 300)):
            part, data = log_lines(words), folder / "log"
            with data.open("wb") as file:
                file.writelines(part for _ in range(size // len(part) + 1))
            for stage, wanted, matches in SEARCHES:
                times = compare(programs[stage], wanted, stage == "Contains", data)
                ratio = min(times[peer] for peer in times if peer != "skc") / times["skc"]
                shown = [harness.duration(times[tool]) if tool in times else "not on PATH" for tool in ("rg", "grep", "skc")]
                search = f'`{stage}("{wanted}")`'.replace("|", r"\|")
                rows.append([search, lines, matches, *shown, f"{ratio:.2f}x", AS_FAST.verdict(ratio)])
    print(f"{harness.machine()}; files of {size // 1_000_000} MB", end="\n\n")
    print(harness.table(["Stage", "Lines", "Matches", "ripgrep", "GNU grep", "skc", "Speed-up", "At least 1.0x"], rows))


if __name__ == "__main__":
    main()
