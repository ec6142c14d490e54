"""Profiles of version 1 still open, and match the stages that have not changed.

skc 0.1.0 wrote the files of fixtures/profiles_v1, so never edit or remake one. Each belongs to the program beside it, or
to the example of the same path.
"""

import json
import unittest

import support

STORED = support.ROOT / "tests/system/fixtures/profiles_v1"
# The stages of the library and the examples whose own code has changed since.
REWRITTEN = {"Bunzip2", "Contains", "DecodeImage", "Grep", "Gunzip", "GrepNot", "Matches", "Frequencies", "Quantile", "SumBy", "Unique"}


def source_of(profile):
    name = profile.relative_to(STORED).with_suffix(".p3l")
    return support.ROOT / name if name.parts[0] == "examples" else STORED / name


def reported(profile):
    """Less the library's own parts. A stage that the library has rewritten gets no warning."""
    report = support.skc("report", source_of(profile), "--json", "--profile", profile, "-Werror").succeeded()
    return [stage for stage in json.loads(report.stdout)["stages"] if not stage["name"].startswith("p3l_")]


class StoredProfiles(support.TestCase):
    def test_exactly_the_unchanged_stages_match(self):
        profiles = sorted(STORED.rglob("*.json"))
        self.assertGreaterEqual(len(profiles), 22)
        for profile in profiles:
            with self.subTest(profile.name):
                labels = [stage["label"] for stage in json.loads(profile.read_text())["stages"]]
                self.assertEqual(
                    [(stage["name"], stage["cost_source"] == "profile") for stage in reported(profile)],
                    [(label, label.partition("(")[0] not in REWRITTEN) for label in labels],
                )

    def test_a_program_writes_the_stored_fingerprints(self):
        stored, fresh = STORED / "own_stages.json", self.folder / "profile.json"
        support.run(support.build(source_of(stored)), "--profile", fresh).succeeded()
        old, new = (
            [(stage["label"], stage["fingerprint"]) for stage in json.loads(path.read_text())["stages"]]
            for path in (stored, fresh)
        )
        self.assertEqual(new, old)

    def test_the_stored_figures_are_used(self):
        profile = STORED / "sleeping.json"
        tenth, nap = reported(profile)
        self.assertEqual(tenth["selectivity"], 0.1)
        self.assertAlmostEqual(nap["t_seq"], json.loads(profile.read_text())["stages"][1]["seconds"] / 20)


if __name__ == "__main__":
    unittest.main()
