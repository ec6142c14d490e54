"""`skc new FILE` prints a program that runs on that file."""

import csv
import gzip
import io
import json
import re
import unittest

import support

SALES = """Sales report

Order ID,Region,Price ($),qty,paid,When,zip,big id,unitPrice,note
1,north,1.50,0,yes,2026-12-25 13:55:36,01234,12345678901234567890123,3,NA
2,south,NA,,no,2026-12-26,99999,1,4,"a, b"
3,north,2,5,yes,,10115,2,,
"""
NAMES = (
    *("int", "errno", "linux", "size_t", "skc_fail", "endseq", "farm", "in", "time", "log", "y0", "NAN", "data", "len", "2020"),
    *("", "id", "ID", "id", "Größe", "日本語", "#1", "a\nb", "x\\", '"); system("ls', "*/ endseq /*", "it's ??/", "\u202egnp", "%s%n", "a=b"),
)
EVENTS = (
    {"@timestamp": "2026-12-25T20:55:36Z", "actor": {"login": "ann", "id": 7}, "zip": "123", "tags": ["a"], "ok": True, "mixed": 1, "n": 1},
    {"@timestamp": "2026-12-26T00:00:00Z", "actor": None, "zip": None, "ok": False, "mixed": "x", "n": 2.5, "huge": 2**64 - 1},
)
# A file, the declarations that it gets, and the flags besides --in.
SHAPES = {
    "decimal.csv": ("Datum;Betrag\n25.12.2026;1.234,5\n26.12.2026;1,234\n", "skc_time datum, double betrag", "--separator ';' --decimal-mark comma --time-format '%d.%m.%Y'"),
    "bare.tsv": ("1\tann\t2.5\n2\tbob\t-\n", "long column_1, char[] column_2, double column_3 = NAN", "--no-header"),
    "genes.bed": ("# made today\nchr1\t10\nchr2\t5\n", "char[] column_1, long column_2", "--no-header"),
    "comment.csv": ("# Station: Leeds, UK\nday,temp\n1,1.5\n2,2.5\n", "long day, double temp", ""),
    "padded.csv": ("Exported by,Ann,\n,,\nid,name,v\n1,a,2\n2,b,3\n", "long id, char[] name, long v", ""),
    "hashed.csv": ("#id,v\nx,1\ny,2\n", "char[] id, long v", None),
    "bars.txt": ("name|age\nann|31\nbob|4\n", "char[] name, long age", "--separator '|'"),
    "spaces.dat": ("x y\n1 2.5\n3 4\n", "long x, double y", "--separator ' '"),
    "words.csv": ("name,city\nann,rome\nbob,oslo\n", "char[] name, char[] city", ""),
    "years.csv": ("country,2019,2020\nfr,1,2\nde,3,4\n", "char[] country, long column_2019, long column_2020", None),
    "units.csv": ("Power (kW),pH,xPos\n1,2,3\n", "long power_kw, long ph, long x_pos", ""),
    "trailing.csv": ("a,b\n1,2,\n3,4,\n", "long a, long b", ""),
    "quotes.tsv": ('a\tb\n1\t"open\n2\tx\n', "long a, char[] b", "--no-quotes"),
    "either_order.csv": ("day,n\n01/02/2026,1\n", "char[] day, long n", ""),
    "wide.csv": ("a,b\n1,x\n".encode("utf-16"), "long a, char[] b", ""),
    "joined.csv": ("a,b\n1,2\na,b\n3,4\n", "long a, long b", "--skip-repeated-headers"),
    "header.csv": ("a,b\n", "char[] a, char[] b", ""),
    "numbers": ("1\n2\n3\n", "long value", "--no-header"),
    "times": ("2026-12-25 13:55:36\n2026-12-26 13:55:36\n", "skc_time value", "--no-header"),
    "prose.txt": ("Well, it was late.\nNobody came.\nSo, we left, slowly.\n", "char[] line", ""),
    "server.log": ("2026-12-25 13:55:36 INFO started up\n2026-12-25 13:55:37 WARN disk full\n", "char[] line", ""),
    "document.json": ('[\n  {"a": 1},\n  {"a": 2}\n]\n', "char[] line", ""),
    "binary": (bytes(range(256)) * 3 + bytes(50), "unsigned char[] block", ""),
    "empty": ("", "char[] line", ""),
}


def declarations(program):
    code = re.sub(r"//.*", "", program)
    return " ".join(re.search(r"seq inout\((.*?)\)", code, re.DOTALL)[1].split())


class New(support.TestCase):
    def program_for(self, data):
        return support.skc("new", data).succeeded().text

    def records(self, program, data):
        result = support.run(support.build(program, "-Werror", "-O0"), data, "--out", "jsonl", cwd=self.folder)
        return [json.loads(line) for line in result.succeeded().stdout.splitlines()]

    def test_types_defaults_and_the_next_step(self):
        data = self.write("sales.csv.gz", gzip.compress(SALES.encode()))
        program = self.program_for(data)
        self.assertEqual(
            declarations(program),
            "long order_id, char[] region, double price = NAN, double qty = NAN, bool paid, skc_time when = 0, char[] zip, "
            "char[] big_id, long unit_price = 0, char[] note",
        )
        first = [1, "north", 1.5, 0, True, "2026-12-25T13:55:36Z", "01234", "12345678901234567890123", 3, "NA"]
        self.assertEqual(list(self.records(program, data)[0].values()), first)
        self.assertEqual(declarations(support.skc("new", "-", input=data.read_bytes()).text), declarations(program))
        advice = program[program.index("put this here") :]
        grouping = program.replace("seq inout(", "seq in(").replace(advice, advice.replace("//  ", ""))
        self.assertEqual(
            self.records(grouping, data), [{"group": "north", "count": 2, "total": 3.5}, {"group": "south", "count": 1, "total": 0}]
        )

    def test_any_column_names(self):
        text = io.StringIO()
        csv.writer(text).writerows([NAMES, range(1, len(NAMES) + 1)])
        data = self.write("it's a */ name\\", text.getvalue())
        (record,) = self.records(self.program_for(data), data)
        self.assertEqual(list(record.values()), list(range(1, len(NAMES) + 1)))
        self.assertLessEqual({"int_", "time", "column_2020", "id", "id_2", "grose", "column_21"}, set(record))

    def test_late_rows_that_differ(self):
        rows = "".join(f"{n},{n},{n},2026-12-25\n" for n in range(1, 50_000))
        data = self.write("late.csv", f"a,b,c,d\n{rows}0.5,,x,soon\n1,2,3,4,5\n1,2,3,4\n")
        program = self.program_for(data)
        self.assertEqual(declarations(program), "double a, long b = 0, char[] c, char[] d")
        self.assertIn("text because of 'soon'", program)
        self.assertEqual(len(self.records(program, data)), 50_001)
        self.assertEqual(json.loads((self.folder / "bad-records.jsonl").read_text())["line"], 50_002)

    def test_json_lines(self):
        data = self.write("events", "".join(json.dumps(event) + "\n" for event in EVENTS))
        program = self.program_for(data)
        self.assertIn("'mixed'", program)
        first = {"timestamp": "2026-12-25T20:55:36Z", "actor_login": "ann", "actor_id": 7, "zip": "123", "tags": ["a"], "ok": True}
        second = {"timestamp": "2026-12-26T00:00:00Z", "actor_login": "", "actor_id": 0, "zip": "", "tags": [], "ok": False}
        self.assertEqual(self.records(program, data), [first | {"n": 1, "huge": 0}, second | {"n": 2.5, "huge": 2**64 - 1}])

    def test_keys_that_differ_in_punctuation_keep_their_own_ports(self):
        for records, wanted in (
            ('{"_id":7,"id":1}\n{"_id":8}\n{"id":2}\n', [[7, 1], [8, 0], [0, 2]]),
            ('{"id":1,"_id":"a"}\n{"_id":"b"}\n{"id":2}\n', [[1, "a"], [0, "b"], [2, ""]]),
            ('{"user":{"name":"a"},"user_name":"b"}\n{"user":null,"user_name":"c"}\n', [["a", "b"], ["", "c"]]),
            ('{"a":{"b":1,"c":3},"a.b":2}\n', [[3, 2]]),
        ):
            data = self.write("a.jsonl", records)
            self.assertEqual([list(record.values()) for record in self.records(self.program_for(data), data)], wanted)

    def test_a_guessed_decimal_mark_is_named(self):
        for rows, is_guess in (("a;1.234\n", True), ("a;1.234\nb;2.5\n", False), ("a;1\n", False)):
            self.assertEqual("is a guess" in self.program_for(self.write("a.csv", "item;price\n" + rows)), is_guess)

    def test_shapes_of_files(self):
        for name, (content, ports, flags) in SHAPES.items():
            with self.subTest(name):
                program = self.program_for(self.write(name, content))
                self.assertEqual(declarations(program), ports)
                if flags is not None:
                    self.assertEqual(" ".join(re.findall(r'defaults\("--in \w+ ?(.*)"\)', program)), flags)

    def test_json_lines_that_get_no_port_are_explained(self):
        self.assertIn("no key has values of one", support.skc("new", self.write("m.jsonl", '{"a":1}\n{"a":"x"}\n')).succeeded().text)

    def test_refusals(self):
        data = self.write("cut.csv.gz", gzip.compress(SALES.encode())[:-20])
        self.assert_fails(support.skc("new", data), 1, "cut.csv.gz", "[unreadable_input]")
        self.assert_fails(support.skc("new"), 2, "needs a data file")
        self.assert_fails(support.skc("new", self.folder), 2, "is a folder")
        data, program = self.write("a.csv", SALES), self.folder / "mine.p3l"
        support.skc("new", data, "-o", program).succeeded()
        self.assertIn(f"skc run {program} -- {data}", program.read_text())
        program.write_text("// edited\n")
        self.assert_fails(support.skc("new", data, "-o", program), 2, "exists")
        self.assertEqual(program.read_text(), "// edited\n")


if __name__ == "__main__":
    unittest.main()
