"""What `skc report` says of map, reduce and loop, and of the completion time."""

import json
import re
import unittest

import support
from test_report import Page, report

NESTED = "map(A) | map(B | C) ; reduce(D) | loop(map[n < '<'](E) | F) until(a < b && c[1] == \"&\")"
SLEEPER = """
code #include <unistd.h>
endcode
Nap = seq in(long i, long n, long left) out(long y) usleep(300); y = i; endseq
Next = seq inout(long n, long left) in(long[] y) left--; endseq
"""


class Brackets(support.TestCase):
    def test_the_fringe_enters_brackets_and_every_expression_parses(self):
        result = report("-e", NESTED)
        self.assertEqual(result["fringe"], [*"ABCDEF"])
        normal = "farm(reduce(farm(A ; B ; C ; D)) ; loop(farm(map[n < '<'](farm(E)) ; F)) until(a < b && c[1] == \"&\"))"
        self.assertEqual(result["forms"]["normal"]["expr"], normal)
        self.assertEqual(len(result["forms"]["normal"]["widths"]), normal.count("farm"))
        steps = result["derivation"]["normal"]
        self.assertLessEqual({"Mf", "Rf"}, {step["rule"] for step in steps})
        for step in steps:
            again = report("-e", step["expr"])["forms"]
            self.assertEqual((again["as_written"]["expr"], again["normal"]["expr"]), (step["expr"], normal))

    def test_auto_splits_a_bracket_behind_a_state(self):
        stages = """code
          #include <unistd.h>
        endcode
        Sum = seq inout(long n) state(long s = 0) n = s += n; endseq
        Nap = seq inout(long n) usleep(10); n++; endseq
        """
        for written, maps, result in (("map(Sum | Nap)", 2, "[2,4,7]"), ("map(Sum | Nap | Sum | Nap)", 3, "[3,7,14]"), ("map(Nap | Sum)", 1, "[2,5,9]")):
            with self.subTest(written):
                self.assertEqual(report(self.write("p.p3l", stages + written))["forms"]["chosen"]["expr"].count("map("), maps)
                ran = support.run(support.build(stages + written), "--in=jsonl", "--out=jsonl", "-j3", input="[1,2,3]\n")
                self.assertEqual(ran.succeeded().text, '{"n":%s}\n' % result)

    def test_the_terminal_and_both_drawings_show_them(self):
        text, page, dot = (support.skc("report", "-e", NESTED, *flag).succeeded().text for flag in ([], ["--html"], ["--dot"]))
        self.assertRegex(text, r"\n  map\[n < '<'\] +E +64 elements \(a guess\) +idle workers share the elements\n")
        self.assertIn('loop until(a < b && c[1] == "&")', Page(page).text)
        self.assertEqual(page.count('<rect class="bracket"'), 5 + 3 + 3)
        self.assertEqual(dot.count("subgraph cluster_bracket"), 5 + 3 + 3)
        outside = re.sub(r'"(\\.|[^"\\])*"', "", dot)
        self.assertEqual((outside.count("{"), "&" in outside), (outside.count("}"), False))


class CompletionTime(support.TestCase):
    def profiled(self, expression, text, *options):
        source = self.write("p.p3l", SLEEPER + expression)
        profile = self.folder / "profile.json"
        support.run(support.build(SLEEPER + expression), "-j2", "--profile", profile, input=text).succeeded()
        return source, "--profile", profile, "--pes=16", *options

    def test_it_needs_the_number_of_items(self):
        costs = ("-e", "farm(A) | B", "--cost=A=5s", "--cost=B=1s", "--pes=8")
        for model in ("paper", "machine"):
            forms = report(*costs, "--model", model)["forms"].values()
            self.assertEqual([form["completion_time"] for form in forms], [None] * 3)
            for form in report(*costs, "--model", model, "--items=101")["forms"].values():
                self.assertAlmostEqual(form["completion_time"], 6 + 100 * form["service_time"], places=3)
        self.assert_fails(support.skc("report", *costs, "--items=-1"), 2, "--items")

    def test_one_item_gains_nothing_from_a_farm(self):
        arguments = self.profiled("farm(Nap)", "i,n,left\n0,0,0\n")
        self.assertRegex(support.skc("report", *arguments).succeeded().text, r"only 1 item, .* 1\.00 times as fast as one thread")
        self.assertEqual(report(*arguments, "--items=7")["items"], 7)

    def test_a_profile_gives_the_rounds_and_the_elements(self):
        result = report(*self.profiled("loop(map[n](Nap) | Next) until(left == 0)", "n,left\n48,3\n"))
        chosen = result["forms"]["chosen"]
        self.assertEqual([(each["kind"], each["runs"]) for each in chosen["brackets"]], [("loop", 3), ("map", 48)])
        self.assertEqual((result["items"], result["stages"][0]["frequency"]), (1, 144))
        self.assertLess(chosen["completion_time"], result["sequential_service_time"] / 12)

    def test_nested_lengths_are_a_guess_unless_one_is_known(self):
        stage = "S = seq in(long j, long i, long n) out(long y) y = i ^ j; endseq\n"
        for inner, expected in (("4", [(900, False), (4, False)]), ("n / 225", [(60, True), (60, True)])):
            program = self.write("p.p3l", stage + f"map[n](map[{inner}](S))")
            result = support.skc("report", program, "--json", "--", "--out=jsonl", input="900\n").succeeded()
            brackets = json.loads(result.text)["forms"]["chosen"]["brackets"]
            self.assertEqual([(each["runs"], each["runs_is_guess"]) for each in brackets], expected)


if __name__ == "__main__":
    unittest.main()
