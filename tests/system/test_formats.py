"""Compiled programs against Python's own readers and writers, on inputs of many batches."""

import csv
import io
import json
import random
import unittest

import support
import watch

RECORDS = """
Same = seq inout(char[] note, long count, double weight) endseq
farm(Same)
"""
FILE_SIZES = """
defaults("--in files")
Size = seq in(char[] path, unsigned char[] data) out(char[] text)
  skc_printf(text, "%s %zu", path.data, data.len);
endseq
farm(Size)
"""
COLUMNS = ["note", "count", "weight"]


def random_rows(count):
    generator = random.Random(1)
    pieces = ["a", "é", "😀", " ", ",", ";", "\t", '"', "\n", "\r\n", "\\", "=", "1,2\n"]
    return [
        ("".join(generator.choices(pieces, k=generator.randrange(12))), generator.randrange(-(2**63), 2**63),
         generator.uniform(-1, 1) * 10 ** generator.randrange(-20, 20))
        for _ in range(count)
    ]


def written(rows, format):
    if format == "jsonl":
        return "".join(json.dumps(dict(zip(COLUMNS, row))) + "\n" for row in rows)
    text = io.StringIO()
    csv.writer(text, "excel" if format == "csv" else "excel-tab").writerows([COLUMNS, *rows])
    return text.getvalue()


def parsed(text, format):
    if format == "jsonl":
        records = map(json.loads, text.split("\n")[:-1])
    else:
        records = csv.DictReader(io.StringIO(text, newline=""), dialect="excel" if format == "csv" else "excel-tab")
    return [(record["note"], int(record["count"]), float(record["weight"])) for record in records]


class Formats(support.TestCase):
    rows = random_rows(20_000)

    def test_python_and_the_program_read_each_other(self):
        for source, target in (("csv", "jsonl"), ("jsonl", "tsv"), ("tsv", "csv")):
            with self.subTest(source=source, target=target):
                path = self.write(f"in.{source}", written(self.rows, source))
                result = support.run(support.build(RECORDS), path, "-j", 3, "--out", target, "--no-formula-guard")
                self.assertTrue(parsed(result.succeeded().text, target) == self.rows)

    def test_an_error_deep_in_the_second_file_names_its_line(self):
        text = written(self.rows, "csv")
        first = self.write("first.csv", text.encode("utf-16"))
        second = self.write("second.csv", text + "x,12abc,1\r\n" + text)
        result = support.run(support.build(RECORDS), first, second, "-j", 3, "--out", "jsonl")
        line = text.count("\n") + 1
        self.assert_fails(result, 1, f"second.csv:{line}: column 'count': '12abc'")
        self.assertTrue(parsed(result.text, "jsonl") == self.rows * 2)

    def test_the_formula_note_comes_once(self):
        result = support.run(support.build(RECORDS), "-j", 3, input=written(self.rows, "csv")).succeeded()
        self.assertEqual(len(result.stderr.splitlines()), 1)
        self.assertFalse([note for note, _, _ in parsed(result.text, "csv") if note.startswith("=")])

    def test_a_folder_leaves_out_the_output_inside_it(self):
        self.write("b/c", "123")
        self.write("a", "")
        program = support.build(FILE_SIZES)
        support.run("sh", "-c", '"$0" . > sizes', program, cwd=self.folder).succeeded()
        self.assertEqual((self.folder / "sizes").read_text(), "./a 0\n./b/c 3\n")
        support.run(program, ".", "-o", "sizes", cwd=self.folder).succeeded()
        self.assertEqual((self.folder / "sizes").read_text(), "./a 0\n./b/c 3\n")

    def test_a_live_stream_says_why_its_header_keeps_it_waiting(self):
        with support.started(support.build(RECORDS)) as process:
            watch.feed(process, [b"note,count,Weight (kg)\na,1,2\n"])
            note = b"stdin:1: note: no row so far names every port"
            self.assertEqual(watch.read(process.stderr.fileno(), len(note)), note)


if __name__ == "__main__":
    unittest.main()
