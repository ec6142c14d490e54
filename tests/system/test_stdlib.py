"""The standard library against Python's. Its text and number stages are also in tests/programs/stdlib."""

import bz2
import collections
import csv
import gzip
import hashlib
import itertools
import json
import math
import random
import statistics
import unittest
import zlib

import stdlib_page
import support
import test_compression

UNIQUE_BY_TABLE = """
import table
Unique = seq inout(char[] text) state(struct p3l_table seen)
  size_t known = seen.ends.len, found = known;
  bool is_known = p3l_table_find(&seen, text.data, text.len, &found);
  if (p3l_table_index(&seen, text.data, text.len) != found) skc_fail("p3l_table_find disagrees");
  if (is_known) skc_drop();
endseq
Unique
"""

LOOK_UP = """
import table
param(int known = 0)
code static struct p3l_table thirds; endcode
init
  char text[16];
  for (int i = 0; i < known; i++) p3l_table_index(&thirds, text, sprintf(text, "%d", 3 * i));
endinit
LookUp = seq in(char[] line) out(long place)
  size_t index;
  place = p3l_table_find(&thirds, line.data, line.len, &index) ? (long)index : -1;
endseq
farm(LookUp)
"""

RANK_BY_HAND = """
import stats
Keys = seq in(char[] line) out(char[] text) state(struct p3l_table keys; struct p3l_ranked[] rows)
  p3l_table_index(&keys, line.data, line.len);
  skc_drop();
@end
  skc_resize(rows, keys.ends.len);
  p3l_rank(rows.data, &keys, NULL);
  for (size_t i = 0; i < rows.len; i++) {
    skc_append(text, rows.data[i].key, rows.data[i].len);
    skc_emit();
  }
endseq
Keys
"""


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
        contents = [random.Random(size).randbytes(size) for size in [*range(130), 5_000_000]]
        for index, content in enumerate(contents):
            self.write(f"{index:03}", content)
        # The macro keeps out the header that uses the CPU's instructions.
        for options in ([], ["-DSKC_SHA256_H"]):
            program = support.build('import hash\ndefaults("--in files")\nSha256File', *options)
            digests = [row["digest"] for row in rows_of(support.run(program, self.folder))]
            self.assertEqual(digests, [hashlib.sha256(content).hexdigest() for content in contents])

    def test_the_table_tells_apart_keys_that_differ_in_any_one_byte(self):
        keys = [b"\0" * at + byte + b"\0" * (size - at - 1) for size in range(40) for at in range(size) for byte in (b"a", b"b")]
        text = b"\n".join([*keys, *(bytes(size) for size in range(40)), b""])
        result = support.run(support.build(UNIQUE_BY_TABLE, "--sanitize=address"), input=text * 2).succeeded()
        self.assert_same_bytes(result.stdout, text)
        self.assert_same_bytes(support.run(support.build("import stats\nUnique"), input=text * 2).stdout, text)

    def test_farmed_stages_share_a_table_that_init_filled(self):
        program = support.build(LOOK_UP, "-Werror", form="as-written")
        lines = "".join(f"{number}\n" for number in range(20_000))
        self.assertEqual(support.run(program, "-j4", "--known=0", input=lines).succeeded().text, "-1\n" * 20_000)
        expected = "".join(f"{n // 3 if n % 3 == 0 and n < 15_000 else -1}\n" for n in range(20_000))
        self.assert_same_bytes(support.run(program, "-j4", "--known=5000", input=lines).succeeded().stdout, expected.encode())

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
                self.assert_fails(support.run(program, input=packed[:5000] + bytes(30) + packed[5030:]), 1, "damaged")
                self.assert_fails(support.run(program, input=b"rubbish"), 1, "damaged")
                self.assert_fails(support.run(program), 1, "cut short")

    def test_zstd_and_its_inverse(self):
        text = support.prose(400_000) + bytes(1 << 18)
        pack, unpack = support.build("import zstd\nZstd(3) | ZstdEnd"), support.build("import zstd\nUnzstd")
        for plain in (b"", text):
            packed = support.run(pack, "--block-size", 300_000, input=plain).succeeded().stdout
            self.assert_same_bytes(support.run("zstd", "-dc", input=packed).succeeded().stdout, plain)
            for size in (7, 1 << 20):
                self.assert_same_bytes(support.run(unpack, "--block-size", size, input=packed).succeeded().stdout, plain)
            self.assert_fails(support.run(unpack, input=packed[:-1]), 1, "cut short")
        self.assert_fails(support.run(unpack, input=packed[:5000] + bytes(30) + packed[5030:]), 1, "damaged")
        self.assert_fails(support.run(unpack), 1, "cut short")
        wide = support.run("zstd", "--long=31", input=b"wide").succeeded().stdout
        self.assertEqual(support.run(unpack, input=wide).succeeded().stdout, b"wide")
        self.assert_fails(support.run("prlimit", f"--as={1 << 30}", unpack, "-j", 2, input=wide), 1, "no memory for the window")

    def test_bunzip2_is_shared_and_gives_the_same_blocks_in_every_form(self):
        text = support.prose(450_000) + test_compression.with_marks_inside()
        source = """import bzip2
            import hash
            Describe = seq in(unsigned char[] block) out(size_t size, uint64_t hash)
              size = block.len, hash = p3l_fnv1a(block.data, block.len);
            endseq
            Bunzip2 ; Describe"""
        packed = self.write("in", bz2.compress(text, 1))
        results = [support.run(support.build(source, form=form), packed, "--block-size", 50_000) for form in support.FORMS]
        self.assertEqual(len({result.succeeded().stdout for result in results}), 1)
        sizes = [int(row["size"]) for row in rows_of(results[0])]
        self.assertEqual((sum(sizes), max(sizes)), (len(text), 1 << 16))
        self.assert_same_bytes(support.run(support.build("import bzip2\nBunzip2"), packed).succeeded().stdout, text)
        report = support.skc("report", self.write("p.p3l", "import bzip2\nBunzip2"), "--json", "--pes", 8).succeeded()
        self.assertRegex(json.loads(report.text)["forms"]["chosen"]["expr"], r"farm\S*\(;?\(?p3l_GuessBzip2")

    def test_gunzip_needs_only_zlib(self):
        text = support.prose(300_000)
        self.write("libisal.so.2", "not a library")
        program, env = support.build("import gzip\nGunzip"), {"LD_LIBRARY_PATH": str(self.folder)}
        self.assert_same_bytes(support.run(program, input=2 * gzip.compress(text), env=env).succeeded().stdout, 2 * text)
        self.assert_fails(support.run(program, input=gzip.compress(text)[:-1], env=env), 1, "cut short")

    def test_gunzip_cuts_its_blocks_where_zlib_does(self):
        packed, unpacker = gzip.compress(random.Random(1).randbytes(9000).hex().encode()), zlib.decompressobj(31)
        lengths = [len(unpacker.decompress(packed[at : at + 100])) for at in range(0, len(packed), 100)]
        program = support.build("import gzip\nSize = seq in(unsigned char[] b) out(long n) n = b.len; endseq\nGunzip | Size")
        result = support.run(program, "--block-size", 100, input=packed).succeeded()
        self.assertEqual([int(line) for line in result.text.split()], [length for length in lengths if length])

    def test_zeros_may_follow_a_gzip_member(self):
        padded = (gzip.compress(b"abc") + bytes(700)) * 2
        for size in (1, 100, 1 << 20):
            result = support.run(support.build("import gzip\nGunzip"), "--block-size", size, input=padded)
            self.assertEqual(result.succeeded().stdout, b"abcabc")
        self.assert_fails(support.run(support.build("import gzip\nGunzip"), input=padded + b"rubbish"), 1, "damaged")

    def test_what_follows_a_bzip2_stream_is_treated_as_by_bzip2(self):
        stream = bz2.compress(b"abc")
        for tail in (b"", bytes(700), b"rubbish", b"\n" + stream, b"BZh0", b"B", b"BZh9", b"BZh9 damaged", stream + b"x"):
            expected = support.run("bzip2", "-dc", input=stream + tail)
            for size in (1, 1 << 20):
                with self.subTest(tail=tail[:20], size=size):
                    result = support.run(support.build("import bzip2\nBunzip2"), "--block-size", size, input=stream + tail)
                    self.assertEqual((result.status == 0, bool(result.stderr)), (expected.status == 0, bool(expected.stderr)))
                    if expected.status == 0:
                        self.assertEqual(result.stdout, expected.stdout)

    def test_regular_expressions_agree_with_grep(self):
        lines = ["cafe", "café", "cafè", "CAFÉ", "été 日本語", "a{1", "{x}", "*a", "a)", "aa", "bb", "ab", "", "a\0b", "é\0b", "a]."]
        text = "".join(line + "\n" for line in lines).encode() + b"caf\xe9\n"
        patterns = (
            *("^caf.$", "caf[é]", "[^a-z]$", "é+", "^.{4}$", "[[:upper:]]+", r"\w+", r"\<t", r"é\b", "é*", ".", ""),
            *("a{1", "{x}", "a{,2}b", "a{2}", "*a", "(+a|?b)", "^*b", "a)", "()a", "a|", "^..b", "a.b", r"\.", "[].]+", "[[:alpha:]{]x"),
            *("cafe\nbb", "(a)\\1\n(b)\\1", "bb\n", "(", "[a", "a{2,1}", "a\\"),
        )
        for stage, flags in (("Grep", "-aE"), ("GrepNot", "-aEv"), ("Matches", "-aEo")):
            program = support.build(f'import text\nparam(const char *pattern = "")\nfarm({stage}(pattern))', "-Werror")
            for pattern, locale in itertools.product(patterns, ("C", "C.UTF-8")):
                # grep -o reads these otherwise than grep does.
                if stage == "Matches" and pattern in ("^*b", "{x}"):
                    continue
                with self.subTest(stage, pattern=pattern, locale=locale):
                    expected = support.run("grep", flags, "-e", pattern, input=text, env={"LC_ALL": locale})
                    result = support.run(program, f"--pattern={pattern}", input=text, env={"LC_ALL": locale})
                    self.assertEqual((result.status != 0, result.stdout), (expected.status == 2, expected.stdout))

    def test_regular_expressions_are_farmed_and_leave_the_locale_alone(self):
        source = 'import text\nWidth = seq in(char[] line) out(long n) n = MB_CUR_MAX; endseq\nGrep("^.$") ; Width'
        result = support.run(support.build(source, "-Werror"), input="é\nab\né\n", env={"LC_ALL": "C.UTF-8"})
        self.assertEqual(result.succeeded().text, "1\n1\n")
        report = json.loads(support.skc("report", self.write("p.p3l", source), "--json", "--pes=8").succeeded().text)
        self.assertRegex(report["forms"]["normal"]["expr"], r"^farm\(Grep")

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
            (b"P6 2147483647 2147483647 65535\n", "cut short"),
            (b"P4 9 1\n\0", "cut short"),
            (b"P1 2 1 0 2", "a sample"),
            (b"P7\nWIDTH 1\n", "PAM header"),
            (b"P7\nWIDTH 1\nENDHDR\n", "HEIGHT"),
            (b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 2\nMAXVAL 1\nENDHDR\n\0\0", "1 or 3 channels"),
            (b"P2 1 1 9 10", "a sample"),
            (b"P5 1 1 9\n\x20", "above the largest"),
        ):
            self.assert_fails(support.run(program, self.write("bad.pgm", content)), 1, "bad.pgm", cause)

    def test_every_netpbm_format_and_place_of_a_comment(self):
        program = support.build('import image\ndefaults("--in files")\nDecodeImage | EncodeImage', "--sanitize=address")
        pair, bits = b"P5\n2 1\n255\nAB", b"P5\n9 2\n255\n" + b"\0" + b"\xff" * 7 + b"\0" + b"\xff" * 9
        for content, expected in (
            (b"P5 2 1 255# as Netpbm reads it\nAB", pair),
            (b"P5 2 1 255# as specified\n\nAB", pair),
            (b"P5 2 1 255#one\r#two\n AB", pair),
            (b"P5 2 1 255#\n\nB", b"P5\n2 1\n255\n\nB"),
            (b"P5 2 1 255\n#B", b"P5\n2 1\n255\n#B"),
            (b"P5#\n2#\n1#\n255#\nAB", pair),
            (b"P5 2 1 2#inside\n55\nAB", pair),
            (b"P2 2 1 2#inside\n55\n65 66\n", pair),
            (b"P2 2 1 255#between\n65#\n0000000000066", pair),
            (b"P7\n# c\nHEIGHT 1\n\nWIDTH 2\nDEPTH 1\nMAXVAL 255\nTUPLTYPE GRAYSCALE\nENDHDR\nAB", pair),
            (b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 3\nMAXVAL 256\nENDHDR\n\1\0\0\0\1\0", b"P6\n1 1\n255\n\xff\0\xff"),
            (b"P4 9 2\n\x80\xff\0\x7f", bits),
            (b"P1 9 2\n1000 00001\n000000000 and junk", bits),
        ):
            for copies in (1, 2) if b"junk" not in content else (1,):
                with self.subTest(content, copies=copies):
                    result = support.run(program, self.write("image", content * copies))
                    self.assertEqual(result.succeeded().stdout, expected * copies)


class Statistics(support.TestCase):
    """The stages that share their state among the workers."""

    WORDS = support.prose(400_000).replace(b",", b"").split()

    def output(self, expression, text, *arguments):
        file = self.write("input", text)
        source = f"import stats\nparam(double q = 0)\n{expression}"
        parallel, sequential = (
            support.run(support.build(source, "-Werror", form=form), "-j3", file, *arguments).succeeded()
            for form in ("normal", "sequential")
        )
        self.assert_same_bytes(parallel.stdout, sequential.stdout)
        return parallel.stdout

    def test_sort(self):
        text = b"\n".join([*self.WORDS, b"", b"a\0b", b"a\0", b"a", b"\xff", b"", b"p" * 300 + b"b", b"p" * 300 + b"a"])
        self.assert_same_bytes(self.output("Sort", text), support.run("sort", input=text, env={"LC_ALL": "C"}).stdout)
        self.assertEqual(self.output("Sort", b""), b"")

    def test_frequencies_stands_wherever_a_stage_may(self):
        counts = sorted(collections.Counter(self.WORDS).items(), key=lambda row: (-row[1], row[0]))
        expected = b"key,count\n" + b"".join(b"%s,%d\n" % row for row in counts)
        for expression in ("Frequencies", "farm[2](;(Frequencies) ; Top(0))"):
            self.assert_same_bytes(self.output(expression, b"text\n" + b"\n".join(self.WORDS), "--in=csv"), expected)
        report = support.skc("report", self.write("p.p3l", "import stats\nFrequencies"), "--json", "--cost", "Frequencies=5ms")
        first = json.loads(report.succeeded().text)["stages"][0]
        self.assertEqual((first["name"], first["t_seq"], first["parallelism"]), ("Frequencies", 0.005, "merged"))

    def test_sums(self):
        generator = random.Random(1)
        rows = [(word.decode(), generator.gauss(0, 1) * 10 ** generator.randint(-9, 9)) for word in self.WORDS]
        counts, sums = collections.Counter(), collections.defaultdict(float)
        for group, value in rows:
            counts[group] += 1
            sums[group] += value
        text = "group,value\n" + "".join(f"{group},{value!r}\n" for group, value in rows)
        found = csv.DictReader(self.output("SumBy", text).decode().splitlines())
        self.assertEqual(
            [(row["key"], int(row["count"]), float(row["sum"])) for row in found],
            [(group, counts[group], sums[group]) for group in sorted(sums)],
        )
        self.assertEqual(float(self.output("ExactSum", text, "--in=csv")), math.fsum(value for _, value in rows))
        self.assertEqual(self.output("ExactSum", "1e100\n1\n-1e100\n"), b"1\n")

    def test_quantile_is_that_of_a_stable_sort(self):
        generator = random.Random(1)
        for draw in (
            lambda: generator.gauss(0, 1) * 10 ** generator.randint(-300, 300),
            lambda: 1 + generator.randrange(3) * 2**-52,
            lambda: generator.gauss(1e9, 1),
            lambda: generator.choice([0.0, -0.0, 0.0, -0.0, -5e-324, math.inf]),
        ):
            values = [draw() for _ in range(20_000)]
            text, ordered = "".join(f"{value!r}\n" for value in values), sorted(values)
            # The last of these lies between the least value's copies and the next value.
            for q in (0, 0.3, 0.5, 0.7, 1, (ordered.count(ordered[0]) - 0.5) / 19_999):
                part, below = math.modf(q * 19_999)
                low, high = ordered[int(below)], ordered[min(int(below) + 1, 19_999)]
                expected = low + part * (high - low) if part and high > low else low
                self.assertEqual(float(self.output("Quantile(q)", text, f"--q={q!r}")).hex(), expected.hex(), q)

    def test_a_program_may_call_the_helpers_that_no_stage_needs(self):
        self.assertEqual(support.run(support.build(RANK_BY_HAND), input="b\na\nb\n").text, "a\nb\n")


if __name__ == "__main__":
    unittest.main()
