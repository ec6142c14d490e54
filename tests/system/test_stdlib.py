"""The standard library against Python's. Its text and number stages are also in tests/programs/stdlib."""

import bz2
import csv
import gzip
import hashlib
import random
import statistics
import unittest

import stdlib_page
import support


def rows_of(result):
    return list(csv.DictReader(result.succeeded().text.splitlines()))


class Library(support.TestCase):
    def test_the_page_is_current(self):
        self.assertEqual(stdlib_page.PAGE.read_text(), stdlib_page.page(), "run tests/system/stdlib_page.py")

    def test_all_files_import_together_without_a_warning(self):
        imports = "".join(f"import {file.stem}\n" for file in (support.ROOT / "stdlib").glob("*.p3l"))
        program = self.write("all.p3l", imports + "Trim | Sha256 | Fnv1a")
        result = support.skc("run", program, "-Werror", input=" abc \n").succeeded()
        expected = 0xCBF29CE484222325
        for byte in hashlib.sha256(b"abc").hexdigest().encode():
            expected = (expected ^ byte) * 0x100000001B3 % 2**64
        self.assertEqual((result.text, result.stderr), (f"{expected}\n", ""))

    def test_sha256_at_every_padding(self):
        contents = [random.Random(size).randbytes(size) for size in [*range(130), 100_000]]
        for index, content in enumerate(contents):
            self.write(f"{index:03}", content)
        program = support.build('import hash\ndefaults("--in files")\nSha256File')
        digests = [row["digest"] for row in rows_of(support.run(program, self.folder))]
        self.assertEqual(digests, [hashlib.sha256(content).hexdigest() for content in contents])

    def test_the_table_tells_apart_keys_that_differ_in_any_one_byte(self):
        keys = [b"\0" * at + byte + b"\0" * (size - at - 1) for size in range(40) for at in range(size) for byte in (b"a", b"b")]
        text = b"\n".join([*keys, *(bytes(size) for size in range(40)), b""])
        result = support.run(support.build("import stats\nUnique", "--sanitize=address"), input=text * 2).succeeded()
        self.assert_same_bytes(result.stdout, text)

    def test_decompression(self):
        parts = [bytes(1 << 16), b"", random.Random(1).randbytes(70_000), b"abc" * 100_000]
        for module, source in ((gzip, "import gzip\nGunzip"), (bz2, "import bzip2\nBunzip2")):
            with self.subTest(source):
                program = support.build(source)
                packed = b"".join(map(module.compress, parts))
                for size in (1, 1000, 1 << 20):
                    result = support.run(program, "--block-size", size, input=packed).succeeded()
                    self.assert_same_bytes(result.stdout, b"".join(parts))
                self.assert_fails(support.run(program, input=packed[:-3]), 1, "cut short")
                self.assert_fails(support.run(program, input=packed + b"rubbish"), 1, "damaged")
                self.assert_fails(support.run(program), 1, "cut short")

    def test_zeros_may_follow_a_gzip_member(self):
        padded = (gzip.compress(b"abc") + bytes(700)) * 2
        for size in (1, 100, 1 << 20):
            result = support.run(support.build("import gzip\nGunzip"), "--block-size", size, input=padded)
            self.assertEqual(result.succeeded().stdout, b"abcabc")

    def test_summary_and_quantile(self):
        generator = random.Random(2)
        values = [generator.gauss(1e9, 1) for _ in range(1000)]
        text = "".join(f"{value!r}\n" for value in values)
        [row] = rows_of(support.run(support.build("import stats\nSummary"), input=text))
        self.assertEqual((int(row["count"]), float(row["min"]), float(row["max"])), (1000, min(values), max(values)))
        self.assertAlmostEqual(float(row["mean"]), statistics.mean(values), places=4)
        self.assertAlmostEqual(float(row["stddev"]), statistics.stdev(values), places=5)

        quantile = support.build("import stats\nparam(double q = 0)\nQuantile(q)")
        quartiles = statistics.quantiles(values, method="inclusive")
        for q, expected in zip((0, 0.25, 0.5, 0.75, 1), (min(values), *quartiles, max(values)), strict=True):
            self.assertAlmostEqual(float(support.run(quantile, f"--q={q}", input=text).text), expected, places=5)
        self.assert_fails(support.run(quantile, "--q=50"), 1, "between 0 and 1")

    def test_images(self):
        program = support.build('import image\ndefaults("--in files")\nDecodeImage | Grey | Invert | Blur | EncodeImage')
        samples = (
            b"P2 # plain\n3 1\n15\n15 15 0\n",
            b"P3 3 1 255 255 255 255 255 255 255 0 0 0",
            b"P5\r\n3 1\r\n65535\n\xff\xff\xff\xff\0\0",
            b"P6 3 1 255\n" + b"\xff" * 6 + b"\0\0\0",
        )
        result = support.run(program, self.write("several.pnm", b"\n".join(samples))).succeeded()
        self.assertEqual(result.stdout, b"P5\n3 1\n255\n\x00\x55\xaa" * 4)
        for content, cause in (
            (b"", "not a PGM"),
            (b"\x89PNG", "not a PGM"),
            (b"P5 9999999 9999999 255\n", "cut short"),
            (b"P5 0 1 255\n", "a width"),
            (b"P2 1 1 9 10", "a sample"),
            (b"P5 1 1 9\n\x20", "above the largest"),
        ):
            self.assert_fails(support.run(program, self.write("bad.pgm", content)), 1, "bad.pgm", cause)


if __name__ == "__main__":
    unittest.main()
