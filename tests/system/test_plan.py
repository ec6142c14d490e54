"""The plan that `skc report` prices and shows is the one that `skc emit` prints."""

import json
import re
import unittest

import support

# One composition that is cut after a stage that emits, and around a stage in lanes.
PROGRAM = r"""
Split = seq in(char[] line) out(double x) cost(1ms)
  for (size_t i = 0; i < line.len; i++) { x = line.data[i]; skc_emit(); }
endseq
Show = seq inout(double x) cost(1ms) x = atof("2") * x; endseq
Spin = seq inout(double x) cost(1ms) for (int i = 0; i < 1000; i++) x = x * 0.5 + 1; endseq
Sum = seq inout(double x) state(double sum = 0) x = sum += x; endseq
Half = seq inout(double x) cost(1ms) x = atof("0.5") * x; endseq
farm(Split ; Show ; Spin) | farm(Sum | farm[3](Half))
"""


class Plans(support.TestCase):
    def priced(self, *options):
        """For each kernel: its first stage, and whether it is farmed, is in lanes and may travel."""
        report = json.loads(support.skc("report", self.write("p.p3l", PROGRAM), "--json", *options).succeeded().text)
        return [
            (report["fringe"][kernel["stages"]["first"]], kernel["farmed"], kernel["in_lanes"], kernel["may_travel"])
            for kernel in report["forms"]["chosen"]["kernels"]
        ]

    def printed(self, *options):
        folder = support.new_folder()
        support.skc("emit", self.write("p.p3l", PROGRAM), "-o", folder, *options).succeeded()
        has_lanes = "skc_lanes_" in (folder / "p_stages.c").read_text()
        network = (folder / "p_network.cpp").read_text().split("pipe({")[1]
        kernels, depth = [], 0
        for word, name in re.findall(r"(farm\(|\}\)|seq|on_any_rank)(?:\(k\d+_([A-Za-z]+))?", network):
            depth += (word == "farm(") - (word == "})")
            if name:
                kernels.append((name, depth > 0, has_lanes and name == "Spin", word == "on_any_rank"))
        return kernels

    def test_the_priced_plan_is_the_printed_one(self):
        for target in ("threads", "mpi"):
            for form in ("auto", "normal", "as-written", "sequential"):
                with self.subTest(target=target, form=form):
                    options = ("--target", target, "--form", form, "--pes=8", "--march=x86-64-v3")
                    self.assertEqual(self.priced(*options), self.printed(*options))

    def test_the_report_shows_the_kernels_of_a_composition_that_is_cut(self):
        command = ("report", self.write("p.p3l", PROGRAM), "--form=normal", "--pes=8", "--march=x86-64-v3")
        self.assertRegex(
            support.skc(*command).succeeded().text,
            r"0 +Split +farmed\n +1 +Show +farmed\n +2 +Spin +farmed, in lanes\n +3 +Sum +one copy\n",
        )
        chosen = support.skc(*command, "--dot").succeeded().text.split("cluster_normal")[0]
        self.assertLessEqual({"Split", "Show", "Spin [lanes]"}, set(re.findall(r'label="([^"]*)", fillcolor', chosen)))


if __name__ == "__main__":
    unittest.main()
