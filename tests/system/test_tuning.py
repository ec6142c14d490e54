"""Profiles and `skc compare`."""

import json
import unittest

import support

FILTERED = """
code
#include <unistd.h>
endcode
Tenth = seq inout(long n) if (n % 10 != 0) skc_drop(); endseq
Nap = seq inout(long n) cost(1s) usleep(2000); endseq
Tenth | Nap
"""
NUMBERS = "".join(f"{n}\n" for n in range(200))


class Profiles(support.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.profile = support.new_folder() / "profile.json"
        support.run(support.build(FILTERED), "--profile", cls.profile, input=NUMBERS).succeeded()

    def report(self, profile, *options, program=FILTERED):
        return support.skc("report", self.write("p.p3l", program), "--json", "--profile", profile, *options)

    def test_a_profile_overrides_other_costs_and_gives_selectivity(self):
        result = self.report(self.profile).succeeded()
        tenth, nap = json.loads(result.stdout)["stages"]
        self.assertEqual((tenth["cost_source"], nap["cost_source"], result.stderr), ("profile", "profile", ""))
        self.assertEqual((tenth["selectivity"], nap["frequency"]), (0.1, 0.1))
        self.assertTrue(0.001 < nap["t_wait"] <= nap["t_seq"] < 0.5, nap)

    def test_only_a_changed_stage_loses_its_profile(self):
        changed = FILTERED.replace("2000", "3000").replace("if (n", "/* same code */ if (n")
        result = self.report(self.profile, program=changed).succeeded()
        self.assertEqual([stage["cost_source"] for stage in json.loads(result.stdout)["stages"]], ["profile", "declared"])
        self.assertRegex(result.stderr, r"p\.p3l:6:1: warning: .*'Nap'.* \[stale_profile\]")
        self.assert_fails(self.report(self.profile, "-Werror", program=changed), 1, "[stale_profile]")

    def test_a_profile_of_no_items_is_said_to_be_unused(self):
        empty = json.loads(self.profile.read_text())
        for stage in empty["stages"]:
            stage["items_in"] = stage["items_out"] = 0
        self.assertIn("no items", self.report(self.write("empty.json", json.dumps(empty))).succeeded().stderr)

    def test_a_damaged_profile_is_an_error_that_says_why(self):
        whole = self.profile.read_text()
        negative = json.loads(whole)
        negative["stages"][1]["seconds"] = -1
        for text, phrase in (
            (whole[: len(whole) // 2], "ends too early"),
            ("{]", "byte 2"),
            ('{"version": 1}', "not written by"),
            (json.dumps({**json.loads(whole), "version": 2}), "version 2"),
            (json.dumps(negative), 'stage 2 needs "seconds"'),
        ):
            self.assert_fails(self.report(self.write("bad.json", text)), 1, "bad.json", phrase, "[damaged_profile]")
        self.assert_fails(self.report(self.folder / "none.json"), 1, "none.json")


class Compare(support.TestCase):
    def compare(self, program, *arguments, **options):
        return support.skc("compare", self.write("p.p3l", program), "--", *arguments, cwd=self.folder, **options)

    def test_each_form_gets_all_of_stdin_and_leaves_the_output_file_alone(self):
        kept = self.write("out.txt", "mine")
        text = self.compare(FILTERED, "-j4", "-o", kept, input=NUMBERS).succeeded().text
        self.assertIn("200 items, -j 4", text)
        for form in support.FORMS:
            self.assertRegex(text, rf"\n{form}( +[\d.]+ [num]?s){{4}} +\d+ +\d+% ")
        self.assertIn("outputs agree", text)
        self.assertEqual(kept.read_text(), "mine")

    def test_outputs_that_differ_are_an_error(self):
        program = "code\n#include <unistd.h>\nendcode\nPid = seq inout(long n) threadsafe n = getpid(); endseq\nPid"
        self.assert_fails(self.compare(program, input="1\n"), 1, "outputs differ")

    def test_a_wrong_flag_is_a_wrong_call(self):
        self.assert_fails(self.compare(FILTERED, "--nonsense"), 2, "--nonsense")


if __name__ == "__main__":
    unittest.main()
