"""Stage costs from LLVM IR, as `skc report` gives them. Nothing here is timed."""

import json
import unittest

import support

PROGRAM = """
code
  #include <unistd.h>
  static uint64_t mix(uint64_t x, int rounds) {
    for (int i = 0; i < rounds; i++) x = (x ^ x >> 29) * 0xbf58476d1ce4e5b9;
    return x;
  }
  uint64_t elsewhere(uint64_t);
endcode
param(int chosen = 1000)
Mix(int rounds) = seq inout(uint64_t x) x = mix(x, rounds); endseq
Dead = seq inout(uint64_t x) mix(x, 10000); endseq
Rare = seq inout(uint64_t x) if (__builtin_expect(x == 7, 0)) x = mix(x, 10000); endseq
Until = seq inout(uint64_t x) while (x % 1000) x = mix(x, 1); endseq
Unseen = seq inout(uint64_t x) x = elsewhere(x); endseq
Nap = seq inout(uint64_t x) usleep(3000); endseq
Declared = seq inout(uint64_t x) cost(2ms) x++; endseq
Mix(100) | Mix(10000) | Mix(chosen) | Dead | Rare | Until | Unseen | Nap | Declared
"""


class Estimates(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        source = support.new_folder() / "p.p3l"
        source.write_text(PROGRAM)
        report = json.loads(support.skc("report", source, "--json").succeeded().text)
        cls.stages = {stage["name"]: stage for stage in report["stages"]}

    def seconds(self, name):
        return self.stages[name]["t_seq"]

    def test_time_follows_the_trip_count_through_arguments_and_params(self):
        self.assertAlmostEqual(self.seconds("Mix(10000)") / self.seconds("Mix(100)"), 100, delta=5)
        self.assertAlmostEqual(self.seconds("Mix(chosen)") / self.seconds("Mix(100)"), 10, delta=1)
        self.assertTrue(3e-6 < self.seconds("Mix(10000)") < 6e-5)

    def test_dead_and_rare_work_costs_little(self):
        self.assertLess(self.seconds("Dead"), self.seconds("Mix(100)"))
        self.assertLess(self.seconds("Rare"), self.seconds("Mix(10000)") / 10)

    def test_guesses_are_marked(self):
        guesses = [name for name, stage in self.stages.items() if stage["cost_is_guess"]]
        self.assertEqual(guesses, ["Mix(chosen)", "Until", "Unseen"])
        self.assertEqual(self.stages["Unseen"]["assumed_threadsafe"], ["elsewhere"])

    def test_a_sleep_is_waiting(self):
        self.assertAlmostEqual(self.stages["Nap"]["t_wait"], 0.003)

    def test_a_clause_overrides_the_estimate(self):
        self.assertEqual((self.seconds("Declared"), self.stages["Declared"]["cost_source"]), (0.002, "declared"))
        self.assertEqual(self.stages["Nap"]["cost_source"], "estimated")


if __name__ == "__main__":
    unittest.main()
