"""Checks the given C and C++ files, or all of the project's, with clang-format and clang-tidy."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("compiler", "runtime", "stdlib", "examples", "tests")
LINT = ROOT / "build/lint"


def own_files() -> list[Path]:
    return [file for folder in FOLDERS for file in (ROOT / folder).rglob("*") if file.suffix in (".c", ".h", ".cpp")]


def write_database(files: list[Path]) -> list[Path]:
    """Keeps one command for each file: clang-tidy would check the runtime again for each sanitized build."""
    entries = json.loads((ROOT / "build/compile_commands.json").read_text())
    first_entries = {Path(entry["file"]).resolve(): entry for entry in reversed(entries)}
    compiled = [file for file in files if file in first_entries]
    LINT.mkdir(exist_ok=True)
    (LINT / "compile_commands.json").write_text(json.dumps([first_entries[file] for file in compiled]))
    return compiled


def is_tidy(file: Path) -> bool:
    result = subprocess.run(["clang-tidy-19", "-p", LINT, "--quiet", file], capture_output=True, text=True)
    if result.returncode != 0:
        print(result.stdout + result.stderr, flush=True)
    return result.returncode == 0


def main() -> int:
    files = [Path(name).resolve() for name in sys.argv[1:]] or own_files()
    is_formatted = subprocess.run(["clang-format-19", "--dry-run", "-Werror", *files]).returncode == 0
    compiled = write_database(files)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        untidy = list(pool.map(is_tidy, compiled)).count(False)
    print(f"clang-format: {len(files)} files, {'clean' if is_formatted else 'NOT clean'}")
    print(f"clang-tidy: {len(compiled)} files, {untidy} with findings")
    return 0 if is_formatted and not untidy else 1


if __name__ == "__main__":
    sys.exit(main())
