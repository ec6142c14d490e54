"""--bad-records, on inputs of many batches."""

import gzip
import itertools
import json
import os
import unittest

import support

PROGRAM = """
param(long exit_at = -1, long fail_at = -1)
Check = seq inout(long id, double price = -1)
  if (id == exit_at) exit(0);
  if (id == fail_at) skc_fail("no");
endseq
farm(Check)
"""
STOPPING = PROGRAM.replace("exit(0)", "skc_stop()")
COUNT = 120_000
BAD = [n for n in range(COUNT) if n % 1009 == 3 or 50_000 <= n < 70_000]


def record(n, is_bad, format):
    price = "cheap" if is_bad else None if n % 3 else n
    if format == "jsonl":
        return json.dumps({"id": n, "price": price})
    return f"{n},{'' if price is None else price}"


def table(format):
    bad = set(BAD)
    return "".join(["id,price\n" * (format == "csv"), *(record(n, n in bad, format) + "\n" for n in range(COUNT))])


def results(end=COUNT):
    bad = set(BAD)
    return [(n, -1 if n % 3 else n) for n in range(end) if n not in bad]


def parsed(text):
    return [(int(row.split(",")[0]), float(row.split(",")[1])) for row in text.splitlines()[1:]]


class BadRecords(support.TestCase):
    def setUp(self):
        super().setUp()
        self.program = support.build(PROGRAM)
        self.bad = self.folder / "bad.jsonl"

    def skipped(self):
        return [json.loads(line) for line in self.bad.read_text().splitlines()]

    def test_they_are_listed_in_stream_order(self):
        for format, jobs, is_piped in (("csv", 1, False), ("csv", 5, False), ("jsonl", 3, False), ("csv", 3, True)):
            with self.subTest(format=format, jobs=jobs, is_piped=is_piped):
                path = "-" if is_piped else self.write(f"in.{format}", table(format))
                flags = ["-j", jobs, "--bad-records", self.bad]
                result = support.run(self.program, path, *flags, input=table(format) * is_piped).succeeded()
                self.assertTrue(parsed(result.text) == results())
                self.assertIn(f"{len(BAD)} bad records", result.stderr)
                expected = [(str(path), n + 1 + (format == "csv"), record(n, True, format)) for n in BAD]
                self.assertTrue([(one["file"], one["line"], one["text"]) for one in self.skipped()] == expected)
                self.assertIn("'cheap' is not a number", self.skipped()[-1]["error"])

    def test_those_after_the_end_of_the_stream_are_left_out(self):
        path = self.write("in.csv", table("csv"))
        for source, end in itertools.product((PROGRAM, STOPPING), (2, 1013, 70_000)):
            result = support.run(support.build(source), path, "-j4", "--bad-records", self.bad, "--exit_at", end).succeeded()
            self.assertTrue(parsed(result.text) == results(end))
            self.assertTrue([one["line"] - 2 for one in self.skipped()] == [n for n in BAD if n < end])

    def test_a_failed_run_leaves_the_old_file(self):
        self.bad.write_text("old")
        result = support.run(self.program, "--bad-records", self.bad, "--fail_at=2", input="id\nx\n2\n")
        self.assert_fails(result, 1, "stdin:3: ")
        self.assertEqual([path.read_text() for path in self.folder.iterdir()], ["old"])

    def test_a_clean_run_leaves_an_empty_file(self):
        result = support.run(self.program, "--bad-records", self.bad, input="id,price\n1,2\n").succeeded()
        self.assertEqual((result.stderr, self.bad.read_text()), ("", ""))

    def test_its_name_may_ask_for_compression(self):
        packed = self.folder / "bad.jsonl.gz"
        support.run(self.program, "--bad-records", packed, input="id,price\nx,2\n").succeeded()
        self.assertEqual(json.loads(gzip.decompress(packed.read_bytes()))["text"], "x,2")

    def test_it_is_no_input_and_no_other_output(self):
        path = self.write("in.csv", "id\n1\n")
        for flags in (["--bad-records", path], ["--bad-records", self.bad, "-o", self.bad], ["--bad-records=/dev/stdout"]):
            self.assert_fails(support.run(self.program, path, *flags), 2, "--bad-records")

    def test_a_fifo_gets_those_of_a_live_stream_at_once(self):
        os.mkfifo(self.bad)
        with support.started(self.program, "--bad-records", self.bad) as process, open(self.bad) as fifo:
            process.stdin.write(b"id,price\nx,1\n")
            self.assertEqual(json.loads(fifo.readline())["text"], "x,1")


if __name__ == "__main__":
    unittest.main()
