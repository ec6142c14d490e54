"""Which folder of compiler/ and runtime/ may include which."""

import graphlib
import re
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TREES = ("compiler", "runtime")

# A folder may include its own headers and those of the folders in its row, and no others. Names are as in an #include,
# so they start below compiler/ or runtime/; "." is those two themselves. <skc/...> is open to all.
MAY_INCLUDE = {
    # The runtime.
    ".": "",
    "include/skc": "",
    "text": "",
    "memory": ".",
    "codecs": ". memory",
    "formats": ". text memory codecs",
    "search": ". text memory codecs formats",
    "process": ". text memory codecs formats",
    "scheduler": ". memory process",
    "state": ". memory scheduler",
    "engine": "search state . memory formats process scheduler",
    "entry": ". memory formats process scheduler engine",
    "mpi": "state . memory formats process scheduler engine entry",
    # The compiler.
    "diagnostics": "text",
    "skeleton": "",
    "syntax": "diagnostics skeleton",
    "lanes": "",
    "analysis/checked": "diagnostics skeleton syntax lanes",
    "analysis/clang": "diagnostics syntax analysis/checked",
    "analysis/clang/templates": "",
    "analysis/types": "analysis/checked analysis/clang",
    "analysis/rules": "analysis/checked analysis/clang analysis/types",
    "analysis/effects": "diagnostics analysis/checked analysis/clang",
    "analysis/estimates": "analysis/checked analysis/clang analysis/effects",
    "analysis/state": "analysis/checked analysis/clang analysis/effects",
    "analysis": "analysis/state syntax lanes analysis/checked analysis/clang analysis/types analysis/rules analysis/effects "
    "analysis/estimates",
    "rewrite": "skeleton",
    "plan": "skeleton analysis/checked",
    "cost": "skeleton analysis/checked plan scheduler",
    "report": "text skeleton rewrite plan cost",
    "backend": "diagnostics skeleton analysis/checked plan",
    "driver/system": "diagnostics",
    "lsp": "diagnostics syntax report driver/system",
    "driver/launcher": "process diagnostics skeleton cost driver/system",
    "driver/new": "codecs formats process syntax driver/system",
    "driver": "driver/new process diagnostics analysis/checked analysis rewrite plan cost report backend lsp driver/system "
    "driver/launcher",
    "driver/main": "driver/system driver/launcher driver",
}


def faults(root: Path, table: dict[str, str]) -> list[str]:
    allowed = {folder: row.split() for folder, row in table.items()}
    found, seen = [], set()
    for tree in (root / name for name in TREES):
        for file in sorted(file for file in tree.rglob("*") if file.suffix in (".c", ".cpp", ".h")):
            folder = str(file.parent.relative_to(tree))
            if folder not in allowed and folder not in seen:
                found.append(f"{folder} has no row")
            seen.add(folder)
            for header in re.findall(r'^\s*#\s*include\s*"(.*)"', file.read_text(), re.M):
                holder = folder if (file.parent / header).exists() and "/" not in header else str(Path(header).parent)
                if folder in allowed and holder not in (folder, "generated", *allowed[folder]):
                    found.append(f"{file.relative_to(root)} may not include {header}")
    found += [f"{folder} has no sources" for folder in sorted(set(allowed).union(*allowed.values()) - seen)]
    try:
        graphlib.TopologicalSorter(allowed).prepare()
    except graphlib.CycleError as error:
        found.append("a cycle: " + " ".join(sorted(set(error.args[1]))))
    return found


class Includes(unittest.TestCase):
    def test_the_project_keeps_to_the_table(self):
        self.assertEqual(faults(ROOT, MAY_INCLUDE), [])

    def test_each_kind_of_fault_is_found(self):
        with tempfile.TemporaryDirectory() as name:
            root = Path(name)
            for path, text in {"runtime/low/a.h": "", "compiler/high/b.cpp": '#include "low/a.h"\n'}.items():
                (root / path).parent.mkdir(parents=True)
                (root / path).write_text(text)
            for table, expected in [
                ({"low": "", "high": "low"}, []),
                ({"low": "", "high": ""}, ["compiler/high/b.cpp may not include low/a.h"]),
                ({"low": ""}, ["high has no row"]),
                ({"low": "", "high": "low gone"}, ["gone has no sources"]),
                ({"low": "high", "high": "low"}, ["a cycle: high low"]),
            ]:
                self.assertEqual(faults(root, table), expected)
