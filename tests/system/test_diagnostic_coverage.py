"""skc must raise every registered diagnostic in a test that expects it, in tests/programs or tests/system."""

import functools
import inspect
import re
import sys
import unittest
from collections.abc import Callable, Iterator

import support

sys.path.append(str(support.ROOT / "tests/programs"))

from run import ProgramTest


def methods(suite: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for test in suite:
        yield from methods(test) if isinstance(test, unittest.TestSuite) else [test]


def candidates() -> Iterator[tuple[set[str], Callable[[], object]]]:
    """Each test, with the names that it mentions. A mention only says which tests are worth running."""
    for path in sorted(support.ROOT.glob("tests/programs/*/*.p3l")):
        test = ProgramTest(path)
        names = {entry.value.split()[1].replace("-", "_") for entry in test.whole.of("error", "warning")}
        yield names, functools.partial(test.compile, test.forms[0])
    for method in methods(unittest.TestLoader().discover(str(support.ROOT / "tests/system"))):
        source = inspect.getsource(getattr(method, method.id().rpartition(".")[2]))
        yield set(re.findall(r"\[(\w+)\\?\]", source)), functools.partial(unittest.TestSuite([method]).run, unittest.TestResult())


class DiagnosticCoverage(unittest.TestCase):
    def test_each_diagnostic_is_raised(self):
        registry = (support.ROOT / "compiler/diagnostics/registry.def").read_text()
        missing = set(re.findall(r"^SKC_DIAGNOSTIC\(\s*(\w+)", registry, re.MULTILINE))
        self.assertTrue(missing)
        for mentioned, run_test in candidates():
            if mentioned & missing:
                support.RAISED.clear()
                run_test()
                missing -= mentioned & support.RAISED
        self.assertFalse(sorted(missing), "no test that expects these diagnostics raised them")


if __name__ == "__main__":
    unittest.main()
