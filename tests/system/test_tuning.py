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

    def test_side_files_are_compared_and_left_alone(self):
        program = """code\n#include <unistd.h>\nendcode
            param(bool varies = false)
            Pid = seq inout(long n) threadsafe n = varies ? getpid() : n; endseq
            Pass = seq inout(long n) endseq
            Pass | tee(> "plain.csv") | tee(Pid > "pids.csv")"""
        kept = [self.write(name, "mine") for name in ("plain.csv", "pids.csv", "bad.jsonl")]
        self.assertIn("outputs agree", self.compare(program, "--bad-records=bad.jsonl", input="1\nx\n").succeeded().text)
        self.assert_fails(self.compare(program, "--varies", input="1\n"), 1, "outputs differ", "of 'pids.csv'")
        self.assertEqual([path.read_text() for path in kept], ["mine"] * 3)

    def test_a_wrong_flag_is_a_wrong_call(self):
        self.assert_fails(self.compare(FILTERED, "--nonsense"), 2, "--nonsense")


class MergePromises(support.TestCase):
    PROGRAM = """
param(int fault = 0)
Seen = seq inout(long n) state(long most = 0)
  if (n > most) most = n;
@merge
  if (skc_later.most > most) most = skc_later.most;
@end
  n = most;
  if (n > 9) skc_emit();
endseq
Digits = seq inout(long n) state(long value = 0, scale = 1)
  value = (value * 10 + n) % 1000003;
  scale = scale * 10 % 1000003;
  skc_drop();
@merge
  if (fault == 3) skc_fail("no merge today");
  value = (value * (fault == 1 ? 1 : fault == 2 ? 10 : skc_later.scale) + skc_later.value) % 1000003;
  scale = scale * skc_later.scale % 1000003;
@end
  n = value;
  skc_emit();
endseq
Seen | Digits
"""

    def compare(self, fault, items):
        return support.skc("compare", self.write("p.p3l", self.PROGRAM), "--", f"--fault={fault}", input=items)

    def test_true_promises_are_kept(self):
        text = self.compare(0, NUMBERS).succeeded().text
        self.assertRegex(text, r"@merge of 'Seen' .* keeps its promise.*\n.*@merge of 'Digits' .* keeps its promise")

    def test_a_false_promise_is_named_on_a_few_items(self):
        for fault, items, phrase in ((1, "1\n2\n", "at byte 1"), (2, "1\n2\n3\n", "at byte"), (3, "1\n2\n", "no merge today")):
            result = self.compare(fault, items)
            self.assert_fails(result, 1, "@merge of 'Digits'", "p.p3l:15", "breaks its promise", "remove it", phrase)
            self.assertNotIn("Seen", result.stderr)

    def test_promises_are_tested_inside_a_bracket(self):
        program = self.write("p.p3l", self.PROGRAM.replace("Seen | Digits", "reduce(Digits)"))
        true, false = (support.skc("compare", program, "--", "--in=jsonl", f"--fault={fault}", input="[1,2]\n") for fault in (0, 1))
        self.assertRegex(true.succeeded().text, r"@merge of 'Digits' .* keeps its promise")
        self.assert_fails(false, 1, "@merge of 'Digits'", "breaks its promise")

    def test_a_merge_is_not_blamed_for_outputs_that_differ_anyway(self):
        pid = "code\n#include <unistd.h>\nendcode\nPid = seq inout(long n) threadsafe n = getpid(); endseq\n"
        program = self.write("p.p3l", pid + self.PROGRAM.rstrip() + " | Pid")
        result = support.skc("compare", program, input="1\n2\n")
        self.assert_fails(result, 1, "outputs differ")
        self.assertNotIn("@merge", result.stderr)


if __name__ == "__main__":
    unittest.main()
