"""Checks the given C and C++ files, or all of the project's, with clang-format and clang-tidy."""

import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("compiler", "runtime", "stdlib", "examples", "tests")
LINT = ROOT / "build/lint"
# Debian has no Taskflow to compile it against.
ONLY_FORMATTED = {ROOT / "tests/bench/speed_peers/taskflow.cpp"}


def own_files() -> list[Path]:
    return [file for folder in FOLDERS for file in (ROOT / folder).rglob("*") if file.suffix in (".c", ".h", ".cpp")]


def sources_of(unit: Path) -> set[Path]:
    """A unity build's unit only includes the sources of one folder."""
    if unit.parent.name != "Unity":
        return {unit}
    return {Path(name).resolve() for name in re.findall(r'#include "(.*)"', unit.read_text())}


def write_database(files: set[Path]) -> tuple[list[Path], set[Path]]:
    """The fewest units that hold the sources, largest first, and the sources that none holds."""
    entries = json.loads((ROOT / "build/compile_commands.json").read_text())
    sources = {Path(entry["file"]): sources_of(Path(entry["file"]).resolve()) for entry in entries}
    unchecked = {file for file in files if file.suffix != ".h"} - ONLY_FORMATTED
    chosen = []
    for entry in sorted(entries, key=lambda entry: -sum(file.stat().st_size for file in sources[Path(entry["file"])])):
        if sources[Path(entry["file"])] & unchecked:
            unchecked -= sources[Path(entry["file"])]
            chosen.append(entry)
    LINT.mkdir(exist_ok=True)
    (LINT / "compile_commands.json").write_text(json.dumps(chosen))
    return [Path(entry["file"]) for entry in chosen], unchecked


def is_tidy(file: Path) -> bool:
    # Warnings are the C++ compiler's job, and Clang has some of its own for gcc's headers.
    command = ["clang-tidy-19", "-p", LINT, "--quiet", f"--config-file={ROOT}/.clang-tidy", "--extra-arg=-w", file]
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode != 0:
        print(result.stdout + result.stderr, flush=True)
    return result.returncode == 0


def main() -> int:
    files = [Path(name).resolve() for name in sys.argv[1:]] or own_files()
    is_formatted = subprocess.run(["clang-format-19", "--dry-run", "-Werror", *files]).returncode == 0
    units, unchecked = write_database(set(files))
    for file in sorted(unchecked):
        print(f"{file}: no CMake target lists it, so clang-tidy cannot check it")
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        untidy = list(pool.map(is_tidy, units)).count(False)
    print(f"clang-format: {len(files)} files, {'clean' if is_formatted else 'NOT clean'}")
    print(f"clang-tidy: {len(units)} units, {untidy} with findings")
    return 0 if is_formatted and not untidy and not unchecked else 1


if __name__ == "__main__":
    sys.exit(main())
