"""Each example writes the same bytes in every form, and an independent program agrees with them."""

import collections
import csv
import io
import os
import random
import re
import shlex
import unittest

import support
from support import prose

EXAMPLES = support.ROOT / "examples"


class Examples(support.TestCase):
    def program(self, name, form="auto"):
        return support.build(EXAMPLES / f"{name}.p3l", "-Werror", form=form)

    def output(self, name, *arguments, input=b""):
        results = [support.run(self.program(name, form), "-j", 3, *arguments, input=input) for form in support.FORMS]
        for result in results:
            self.assert_same_bytes(result.succeeded().stdout, results[-1].stdout)
        return results[0].stdout

    def test_word_frequencies(self):
        text = prose(300_000)
        counts = collections.Counter(re.findall(rb"[a-z\x80-\xff]+", text.lower()))
        rows = [b"%s,%d\n" % row for row in sorted(counts.items(), key=lambda row: (-row[1], row[0]))]
        self.assert_same_bytes(self.output("word_frequencies", input=text), b"".join([b"key,count\n", *rows]))
        self.assertEqual(self.output("word_frequencies", "--top=2", input=text), b"".join([b"key,count\n", *rows[:2]]))

    def test_sales(self):
        generator = random.Random(1)
        regions = ["north", "south", "far, far east", ""]
        orders = [
            (number, generator.randint(1, 9999) / 100, 'a "part"\n', generator.choice(regions), generator.randint(1, 20))
            for number in range(20_000)
        ]
        file = io.StringIO()
        csv.writer(file).writerows([("order", "price", "product", "region", "quantity"), *orders])
        expected = []
        for region in sorted(regions):
            amounts = [price * quantity for _, price, _, where, quantity in orders if where == region and quantity >= 10]
            expected.append((region, len(amounts), round(sum(amounts), 2)))
        rows = csv.DictReader(self.output("sales", input=file.getvalue()).decode().splitlines())
        self.assertEqual([(row["region"], int(row["orders"]), float(row["revenue"])) for row in rows], expected)

    def test_compressors(self):
        for tool in ("gzip", "bzip2"):
            for data in (b"", prose(200_000) + random.Random(1).randbytes(100_000)):
                with self.subTest(tool=tool, size=len(data)):
                    packed = self.output(tool, "--block-size=50000", input=data)
                    self.assert_same_bytes(support.run(tool, "-d", input=packed).succeeded().stdout, data)
                    self.assertLess(len(packed), 0.7 * len(data) + 21)

    def test_dedup(self):
        original = random.Random(1).randbytes(700_000)
        data = original + b"an insertion" + original + bytes(200_000)
        archive = self.output("dedup/dedup", input=data)
        self.assertLess(len(archive), 1.15 * len(original))
        self.assert_same_bytes(self.output("dedup/restore", "--block-size=1000", input=archive), data)
        self.assertEqual(self.output("dedup/restore", input=self.output("dedup/dedup")), b"")
        flipped = archive[:5000] + bytes([archive[5000] ^ 1]) + archive[5001:]
        for bad, cause in ((archive[:-5], "cut short"), (data, "not a dedup archive"), (flipped, "damaged")):
            self.assert_fails(support.run(self.program("dedup/restore"), input=bad), 1, cause)

    def test_mandelbrot(self):
        source, reference = support.ROOT / "tests/system/mandelbrot_reference.c", self.folder / "reference"
        support.run(*shlex.split(os.environ.get("CC", "cc")), "-ffp-contract=off", source, "-o", reference).succeeded()
        picture = self.output("mandelbrot", "--width=301", "--height=203", "--limit=300")
        self.assert_same_bytes(picture, support.run(reference, 301, 203, 300).succeeded().stdout)

    def test_digits(self):
        numbers = [str(number) for number in range(10_000_000, 100_000_000, 450_011)]
        pages = self.output("digits/render", f"--font={EXAMPLES}/digits/sans.pgm", input="\n".join(numbers))
        read = self.output("digits/recognize", self.write("pages.pgm", pages)).decode().splitlines()
        self.assertGreaterEqual(sum(a == b for a, b in zip(read, numbers, strict=True)), 0.95 * len(numbers))


if __name__ == "__main__":
    unittest.main()
