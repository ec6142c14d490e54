"""The runner of one-file tests notices each kind of wrong expectation, and can correct it."""

import sys
import unittest

import support

SQUARE = """// forms: sequential
Square = seq inout(long n) if (n < 0) skc_fail("negative"); n *= n; endseq
Square
"""


class ProgramRunner(support.TestCase):
    def run_test_file(self, *options):
        return support.run(sys.executable, support.ROOT / "tests/programs/run.py", *options, self.folder / "a.p3l")

    def assert_noticed_and_corrected(self, text, *complaints):
        self.write("a.p3l", text)
        result = self.run_test_file()
        self.assertEqual(result.status, 1)
        for complaint in complaints:
            self.assertIn(complaint, result.text)
        self.assertEqual(self.run_test_file("--update").text, "1 of 1 passed\n")
        return (self.folder / "a.p3l").read_text()

    def test_a_wrong_run(self):
        text = "// input: 3\n// input: -1\n// output: 6\n" + SQUARE
        updated = self.assert_noticed_and_corrected(text, "stdout differs", "status 1", "unexpected stderr")
        self.assertIn("// output: 9\n// status: 1\n// stderr: ", updated)

    def test_a_wrong_diagnostic(self):
        text = "// error: 9:9 syntax\nFirst | Second\n"
        updated = self.assert_noticed_and_corrected(text, "missing error: 9:9", "unexpected error: 2:1")
        self.assertRegex(updated, r"\A// error: 3:1 .*\n// error: 3:9 .*\nFirst")

    def test_a_file_that_expects_nothing(self):
        self.write("a.p3l", SQUARE)
        self.assertIn("expects nothing", self.run_test_file().text)


if __name__ == "__main__":
    unittest.main()
