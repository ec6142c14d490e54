"""Every registered diagnostic must be provoked by a test."""

import re
import unittest

import support

# How each kind of test names the diagnostic that it expects.
MENTIONS = {
    "programs/*/*.p3l": r"^// (?:error|warning): \S+ ([\w-]+)",
    "unit/*/*.cpp": r"DiagnosticId::(\w+)",
    "system/test_*.py": r"[\"' ]\[([\w-]+)\]",
}


class DiagnosticCoverage(unittest.TestCase):
    def test_each_diagnostic_has_a_test(self):
        registry = (support.ROOT / "compiler/diagnostics/registry.def").read_text()
        registered = set(re.findall(r"^SKC_DIAGNOSTIC\(\s*(\w+)", registry, re.MULTILINE))
        self.assertTrue(registered)
        tested = {
            name.replace("-", "_")
            for files, mention in MENTIONS.items()
            for file in (support.ROOT / "tests").glob(files)
            for name in re.findall(mention, file.read_text(errors="replace"), re.MULTILINE)
        }
        self.assertFalse(sorted(registered - tested), "these diagnostics have no test")


if __name__ == "__main__":
    unittest.main()
