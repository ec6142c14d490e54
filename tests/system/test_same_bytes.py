"""Every form, at every width, writes what the sequential run writes."""

import itertools
import json
import re
import unittest

import soak
import soak_nesting
import support
from soak_model import Params

JOBS = (1, 2, 3, 16)
# Between them, these programs have every stage and skeleton.
STAGES = (
    "Source Spin Fan Grow Slice Repeat Fold Chain Tag Ledger Meter Sink",
    "Churn Sift Frame Gather Reverse Echo Fold Share Stir Share Trace Show",
    "Stir Tag Tally Number Name Group Gauge Tag Visit Checksum",
    "Peak Name Census Place Survey Backwards Name Novel Tag Digest Totals",
    "Steer Saturate Round Truncate Escape Alias Blend Narrow Tag Balance",
    "Slide Weigh Groups Inspect Scramble Weigh Fan Grow ArraySteps Extend Flatten Steps Inspect Weigh Grow ArrayGroups Flatten Totals",
    "Name Stamp Fork Load File Fork Burst File Fork Relay File Hits Name Stamp Trip Name Stamp Curfew",
    "Name Stamp Fork Stay File Fork Diary File Fork Spell File Story Name Stamp Journal",
    "Fan Fork Until Fork File Tag Tally File Grow Fork Reverse Fold Enough File Fold Before Tag Quota",
    "Locate Date Draw Fan Totals",
    "Spread Map Stir Until Close Map Fan Tag Tally Close Reduce Groups Weigh Tale Close SpreadArrays Map Slice Close CollapseArrays "
    "SpreadRows Map Map Spin Close Close CollapseRows Loop Spread Reduce Frame Knead Close Again Close Spread Collapse",
    "Grow Loop MapIndex View Repeat Fold Close Advance AgainArray Close MapIndex MapIndex Pixel Close Close Unite Grow ReduceIndex Sweep "
    "Close Settle Grow MapIndex MapIndex Pixel Close UniteRow Close Unite Grow ReduceIndex Cell Total Close Settle Grow MapIndex Point "
    "Close Unite Grow MapIndex Sort Close Unite Grow ReduceIndex Crest Close Settle",
    "Mend Consult Until",
    "Comb Show",
)
PROGRAMS = [soak.Program(seed, stages=stages.split()) for seed, stages in enumerate(STAGES)]

LONG_WORDS = r"""
code
  #include <ctype.h>
  static int is_letter(char c) { return isalpha((unsigned char)c); }
endcode
param(long min = 4)
Words = seq in(char[] line) out(char[] word)
  for (size_t i = 0; i <= line.len; i++)
    if (is_letter(line.data[i])) skc_push(word, line.data[i]);
    else if (word.len) skc_emit();
endseq
Length = seq in(char[] word) out(long n)
  if ((long)word.len < min) skc_drop();
  n = word.len;
endseq
Total = seq in(long n) out(char[] text) state(long sum = 0)
  skc_printf(text, "%ld %ld", n, sum += n);
endseq
farm(Words | Length) | Total
"""


class SameBytes(support.TestCase):
    def test_running_total_of_long_words(self):
        for text, least_words in ((b"", 0), (b"parallel\n", 1), (support.prose(600_000), 30_000)):
            lengths = [len(word) for word in re.findall(b"[A-Za-z]{4,}", text)]
            self.assertGreaterEqual(len(lengths), least_words)
            expected = b"".join(b"%d %d\n" % pair for pair in zip(lengths, itertools.accumulate(lengths)))
            for form, jobs in itertools.product(support.FORMS, JOBS):
                with self.subTest(form=form, jobs=jobs, bytes=len(text)):
                    result = support.run(support.build(LONG_WORDS, form=form), "-j", jobs, input=text)
                    self.assert_same_bytes(result.succeeded().stdout, expected)

    def test_random_nestings_on_none_one_and_many_items(self):
        for program, count, jobs in itertools.product(PROGRAMS, (0, 1, 1500), JOBS):
            with self.subTest(seed=program.seed, count=count, jobs=jobs):
                self.assertFalse("\n".join(program.faults(soak.Case(Params(count, salt=jobs), jobs))))

    def test_a_slice_of_the_soak(self):
        for program, number in itertools.product(PROGRAMS, range(12)):
            with self.subTest(seed=program.seed, case=number):
                self.assertFalse("\n".join(program.faults(program.random_case(number, may_be_large=False))))

    def test_a_table_of_many_keys(self):
        program, case = PROGRAMS[2], soak.Case(Params(), jobs=3, input="file")
        program.enlarge(case)
        self.assertFalse("\n".join(program.faults(case)))
        self.assertGreater(program.seen["large"], 0)

    def test_the_slice_has_every_stage_and_skeleton(self):
        text = " ".join(str(program.term) for program in PROGRAMS)
        for part in (*(stage.call or f"{name}(" for name, stage in soak.STAGES.items()), "farm(", "farm[", ";", "|"):
            self.assertIn(part.partition("{}")[0], text)
        self.assertEqual({program.exits for program in PROGRAMS}, {False, True})

    def test_each_stage_is_as_parallel_as_the_soak_means_it_to_be(self):
        for program in PROGRAMS:
            # Hidden state would make its neighbours serial.
            if "Share" not in program.stages:
                report = support.skc("report", self.write("p.p3l", program.source), "--json", *program.options)
                found = [stage["parallelism"] for stage in json.loads(report.succeeded().text)["stages"]]
                stages = [name for name in program.stages if name not in ("Fork", "File", *soak_nesting.MARKS)]
                self.assertEqual([*zip(stages, found)], [(name, soak.STAGES[name].parallelism) for name in stages])


if __name__ == "__main__":
    unittest.main()
