"""The report's next step, `skc report -- ARGS`, the time of @start and @end, and notes."""

import json
import unittest

import support
from support import run, skc

WORK = """
code
  static long churn(long n, int rounds) {
    for (int i = 0; i < rounds; i++) n = (n * 31 + (n >> 7) + 1) & 0xffffff;
    return n;
  }
  static long calls;
  static long counted(long n) { calls++; return churn(n, 4000); }
endcode
"""

# What the advice must name; the program; and the program after that edit.
EDITS = {
    "skc_sum": (
        "S = seq in(long n) out(double x) state(double t = 0) t += churn(n, 4000); skc_drop();"
        " @end x = t; skc_emit(); endseq S",
        "S = seq in(long n) out(double x) state(skc_sum t) skc_sum_add(&t, churn(n, 4000)); skc_drop();"
        " @end x = skc_sum_value(&t); skc_emit(); endseq S",
    ),
    "@merge": (
        "S = seq inout(long n) state(long p = 1) p = p * churn(n, 4000) % 1009; skc_drop();"
        " @end n = p; skc_emit(); endseq S",
        "S = seq inout(long n) state(long p = 1) p = p * churn(n, 4000) % 1009; skc_drop();"
        " @merge p = p * skc_later.p % 1009; @end n = p; skc_emit(); endseq S",
    ),
    "add key": (
        "S = seq inout(int k, long n) state(long last[1000]) n = last[k] = churn(n + last[k], 4000); endseq S",
        "S = seq inout(int k, long n) key(k) state(long last = 0) n = last = churn(n + last, 4000); endseq S",
    ),
    "Move each statement": (
        "S = seq inout(long n) state(long last = 0) n = churn(n, 4000); n = last = last / 2 + n; endseq S",
        "W = seq inout(long n) n = churn(n, 4000); endseq"
        " S = seq inout(long n) state(long last = 0) n = last = last / 2 + n; endseq W | S",
    ),
    "#pragma skc threadsafe": (
        "S = seq inout(long n) n = counted(n); endseq S",
        "code\n#pragma skc threadsafe counted\nendcode S = seq inout(long n) n = counted(n); endseq S",
    ),
}


class Advice(support.TestCase):
    def report(self, source, *options, **more):
        return json.loads(skc("report", self.write("p.p3l", source), "--json", *options, **more).succeeded().text)

    def test_the_gain_follows_each_edit(self):
        for edit, (before, after) in EDITS.items():
            with self.subTest(edit):
                now, then = (self.report(WORK + source, "--pes=16") for source in (before, after))
                first = now["advice"][0]
                self.assertEqual(first["stage"], "S")
                self.assertIn(edit, first["text"])
                times = [each["forms"]["chosen"]["service_time"] for each in (now, then)]
                self.assertGreater(first["gain"], 10)
                in_lanes = any(kernel["in_lanes"] for kernel in then["forms"]["chosen"]["kernels"])
                self.assertGreater(times[0] / times[1], 0.85 * first["gain"])
                self.assertTrue(in_lanes or times[0] / times[1] < 1.15 * first["gain"])
                self.assertEqual(then["advice"], [])
                self.assertEqual(self.report(WORK + before, "--pes=1")["advice"], [])

    def test_no_merge_is_advised_that_would_round(self):
        for change in ("p *= churn(n, 4000)", "p = p / 2 + churn(n, 4000)"):
            source = f"S = seq in(long n) out(double x) state(double p = 1) {change}; skc_drop(); @end x = p; skc_emit(); endseq S"
            text = self.report(WORK + source, "--pes=16")["advice"][0]["text"]
            self.assertIn("Move each statement", text)
            self.assertNotIn("@merge", text)

    def test_no_exact_sum_is_advised_that_would_leave_the_stage_serial(self):
        for change in ("s += (x - s) * 0.1; x = s", "s += fabs(x - last); last = x", "s += x; printf(\"%g\", x)"):
            source = f"S = seq inout(double x) state(double s, last) x = churn(x, 4000); {change}; endseq S"
            self.assertNotIn("skc_sum", self.report(WORK + source, "--pes=16")["advice"][0]["text"])

    def test_a_variables_name_does_not_choose_the_advice(self):
        for name in ("rounding", "my_skc_sum"):
            source = f"S = seq inout(long n) state(long {name}) {name} = {name} * 3 % churn(n, 4000); skc_drop(); @end n = {name}; skc_emit(); endseq S"
            self.assertIn("Write a @merge", self.report(WORK + source, "--pes=16")["advice"][0]["text"])

    def test_a_given_form_is_named_where_it_is_the_limit(self):
        before, after = EDITS["skc_sum"]
        self.assertRegex(self.report(WORK + before, "--pes=16", "--form=sequential")["advice"][0]["text"], "Use skc_sum.*Leave out --form")
        self.assertGreater(self.report(WORK + after, "--pes=16", "--form=sequential")["advice"][0]["gain"], 10)

    def test_vecmath_is_advised_until_it_is_imported(self):
        source = "S = seq inout(double x) for (int i = 0; i < 200; i++) x = exp(-x * x); endseq S"
        now, then = (self.report(head + source, "--pes=2", "--march=x86-64-v3") for head in ("", "import vecmath\n"))
        self.assertIn("import vecmath", now["advice"][0]["text"])
        self.assertGreater(now["forms"]["chosen"]["service_time"] / then["forms"]["chosen"]["service_time"], 1.5)
        self.assertEqual(then["advice"], [])
        self.assertEqual(self.report(source.replace("x * x", "tan(x)"), "--pes=2", "--march=x86-64-v3")["advice"], [])

    def test_map_is_advised_for_few_large_items(self):
        loop = "for (int i = 0; i < 5000; i++) skc_push(all, churn(n + i, 4000));"
        head = WORK + f"S = seq in(long n) out(long[] all) {loop} endseq S"
        mapped = WORK + "S = seq in(long i, long n) out(long all) all = churn(n + i, 4000); endseq map[5000](S)"
        now, then = (self.report(source, "--pes=16", "--items=1") for source in (head, mapped))
        self.assertIn("Use map", now["advice"][0]["text"])
        self.assertGreater(now["forms"]["chosen"]["completion_time"], 8 * then["forms"]["chosen"]["completion_time"])
        self.assertEqual(then["advice"], [])
        self.assertEqual(self.report(head, "--pes=16", "--items=10000")["advice"], [])
        looped = WORK + "S = seq inout(long n) n = churn(n, 400000); endseq loop(S) until(n % 7 == 0)"
        self.assertIn("Use map", self.report(looped, "--pes=16", "--items=1")["advice"][0]["text"])

    def test_elements_that_go_in_order_are_named(self):
        count = 'C = seq inout(long i) state(long seen = 0) if (i < 0) skc_fail("no"); i = seen += i; endseq '
        work = 'W = seq inout(long i) if (i < 0) skc_fail("no"); i = churn(i, 400000); endseq '
        total = "S = seq in(long n) out(double x) state(%s t) %s; skc_drop(); @end x = %s; skc_emit(); endseq reduce(S)"
        rounded, exact = total % ("double", "t += churn(n, 400000)", "t"), total % ("skc_sum", "skc_sum_add(&t, churn(n, 400000))", "skc_sum_value(&t)")
        for edit, before, after in (
            ("Use skc_sum", rounded, exact),
            ("End the bracket after C", count + work + "map(C | W)", count + work + "map(C) | map(W)"),
        ):
            with self.subTest(edit):
                now, then = (self.report(WORK + source, "--pes=16", "--items=1") for source in (before, after))
                self.assertIn(edit, now["advice"][0]["text"])
                self.assertGreater(now["forms"]["chosen"]["completion_time"], 8 * then["forms"]["chosen"]["completion_time"])
                self.assertEqual(then["advice"], [])
                self.assertEqual(self.report(WORK + before, "--pes=16", "--items=10000")["advice"], [])
                flags = ("--stats", "-j4", "--in=jsonl")
                stats = skc("run", self.write("p.p3l", WORK + before), "--", *flags, input=f"{[1] * 40}\n").succeeded().stderr
                self.assertIn(edit, stats.splitlines()[-1])

    def test_one_item_gains_nothing_by_lanes_but_its_elements_do(self):
        source = WORK + "S = seq inout(long n) n = churn(n, 400000); endseq "
        alone = self.report(source + "S", "--pes=2", "--", input="1\n")
        self.assertGreater(alone["forms"]["chosen"]["completion_time"], 0.9 * alone["stages"][0]["t_seq"])
        for expression, line, in_lanes in (("S", "1", False), ("map(S)", str([1] * 512), True)):
            skc("run", self.write("p.p3l", source + expression), "--", "--in=jsonl", "--profile", self.folder / "p.json", input=line).succeeded()
            stage = json.loads((self.folder / "p.json").read_text())["stages"][0]
            self.assertEqual(stage["in_lanes"] and not stage["lanes_unused"], in_lanes)

    def test_the_heaviest_comes_first_and_equals_come_together(self):
        stage = "{} = seq inout(long n) state(long last = 0) n = last = last / 2 + churn(n, {}); endseq\n".format
        advice = self.report(WORK + stage("A", 1000) + stage("B", 4000) + "A | B", "--pes=16")["advice"]
        self.assertEqual([each["stage"] for each in advice], ["B"])
        self.assertAlmostEqual(advice[0]["gain"], 4, delta=0.5)
        advice = self.report(WORK + stage("A", 4000) + stage("B", 4000) + "A | B", "--pes=16")["advice"]
        self.assertEqual([(each["stage"], each["gain"]) for each in advice], [("A", None), ("B", None)])

    def test_it_opens_the_reports_and_ends_the_stats(self):
        source = WORK + EDITS["@merge"][0]
        text = self.report(source, "--pes=4")["advice"][0]["text"]
        self.assertIn("Next step: " + text, skc("report", self.folder / "p.p3l", "--pes=4").text.splitlines()[1])
        page = skc("report", self.folder / "p.p3l", "--pes=4", "--html").text
        self.assertLess(page.index("Write a @merge"), page.index("Bottleneck:"))
        stats = skc("run", self.folder / "p.p3l", "--", "--stats", "-j4", input="7\n" * 20000).succeeded().stderr
        self.assertEqual(stats.splitlines()[-1], "Next step: " + text)

    def test_a_guess_is_marked_in_every_format(self):
        for rounds, is_guess in (("n", True), ("4000", False)):
            source = WORK + f"S = seq inout(long n) n = churn(n, {rounds}); endseq S"
            self.assertEqual(self.report(source)["forms"]["chosen"]["is_guess"], is_guess)
            for options in ([], ["--html"], ["--dot"]):
                self.assertEqual("(a guess)" in skc("report", self.folder / "p.p3l", *options).text, is_guess)


class ProfiledRuns(support.TestCase):
    PROGRAM = """
    code
      #include <unistd.h>
    endcode
    defaults("-o out.csv")
    Light = seq inout(long n) if (n == 13) skc_fail("unlucky"); endseq
    Total = seq inout(long n) state(long sum = 0)
      @start usleep(100000);
      @item sum += n; skc_drop();
      @end usleep(200000); n = sum; skc_emit();
    endseq
    Light | tee(> "copy.txt") | Total
    """

    def report(self, *arguments, **options):
        return skc("report", self.write("p.p3l", self.PROGRAM), *arguments, cwd=self.folder, **options)

    def test_it_measures_and_leaves_all_outputs_alone(self):
        names = ["out.csv", "copy.txt", "bad.jsonl", "profile.json"]
        for name in names:
            self.write(name, "mine")
        flags = ["--bad-records=bad.jsonl", "--profile=profile.json", "--trace=trace.json"]
        numbers = "1\n" * 100_000 + "x\n"
        result = json.loads(self.report("--json", "--pes=4", "--", *flags, input=numbers).succeeded().text)
        files = {path.name: path.read_text() for path in self.folder.iterdir() if path.suffix != ".p3l"}
        self.assertEqual(files, dict.fromkeys(names, "mine"))
        light, total = result["stages"]
        self.assertEqual((result["items"], light["cost_source"]), (100_000, "profile"))
        self.assertEqual((light["t_start"], light["t_end"]), (0, 0))
        self.assertGreaterEqual(total["t_start"], 0.1)
        self.assertGreaterEqual(total["t_end"], 0.2)
        self.assertLess(max(light["t_seq"], total["t_seq"]), 1e-6)
        self.assertGreaterEqual(result["forms"]["chosen"]["completion_time"], 0.3)
        self.assertIn("The @end of Total", result["advice"][0]["text"])

    def test_a_failed_run_and_wrong_calls_are_told(self):
        failed = self.report("--", self.write("input", "13\n"))
        self.assert_fails(failed, 1, "unlucky", "nothing to report: the program ended with status 1")
        self.assertEqual(failed.text, "")
        self.assert_fails(self.report("--", "--nonsense"), 2, "unknown flag")
        self.assert_fails(self.report("--profile=input", "--", "input"), 2, "not both")


class Notes(support.TestCase):
    def test_each_comes_once_and_quiet_silences_it(self):
        program = support.build("S = seq endseq S")
        files = [self.write(name, "a\rb\n") for name in "xyz"]
        self.assertEqual(run(program, *files).succeeded().stderr.count("note: a lone CR"), 1)
        self.assertEqual(run(program, *files, "--quiet").succeeded().stderr, "")

    def test_skc_passes_quiet_on_and_a_param_keeps_its_name(self):
        path = self.write("p.p3l", "param(bool quiet = false) S = seq if (quiet) skc_drop(); endseq S")
        result = skc("run", "-Werror", path, "--quiet", input="a\rb\n").succeeded()
        self.assertEqual((result.stdout, result.stderr), (b"a\rb\n", ""))
        result = skc("run", "-Werror", path, "--quiet", "--", "--quiet", input="a\n").succeeded()
        self.assertEqual(result.stdout, b"")


if __name__ == "__main__":
    unittest.main()
