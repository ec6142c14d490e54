"""docs/diagnostics.md is made from the registry. To rewrite it, run this file with --update."""

import ast
import re
import sys
import unittest

import support

PAGE = support.ROOT / "docs/diagnostics.md"
INTRODUCTION = """# Diagnostics

Each message from skc has its name in brackets, such as `[syntax]`. `-Werror` makes every warning an error, and leaves notes as they are.

This page is generated from `compiler/diagnostics/registry.def` by
`python3 tests/system/test_diagnostic_index.py --update`.
"""
STRING = r'"(?:[^"\\]|\\.)*"'


def index_of(registry: str) -> str:
    page, heading = INTRODUCTION, None
    for match in re.finditer(rf"^// (.*)|^SKC_DIAGNOSTIC\(\s*(\w+),\s*(\w+),((?:\s*{STRING})+)\)", registry, re.M):
        if match[1]:
            heading = match[1].rstrip(".")
            continue
        if heading:
            page += f"\n## {heading}\n\n| Name | Kind | Meaning |\n|---|---|---|\n"
            heading = None
        meaning = ast.literal_eval(f"({match[4]})").replace("|", r"\|")
        page += f"| `{match[2]}` | {match[3]} | {meaning} |\n"
    return page


REGISTRY = (support.ROOT / "compiler/diagnostics/registry.def").read_text()


class DiagnosticIndex(unittest.TestCase):
    def test_the_page_is_current(self):
        page = PAGE.read_text()
        self.assertEqual(page.count("\n| `"), REGISTRY.count("\nSKC_DIAGNOSTIC("), __doc__)
        self.assertEqual(page, index_of(REGISTRY), __doc__)


if __name__ == "__main__":
    if sys.argv[1:] == ["--update"]:
        PAGE.write_text(index_of(REGISTRY))
    else:
        unittest.main()
