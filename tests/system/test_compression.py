"""Compressed input, and --compress."""

import bz2
import gzip
import json
import lzma
import os
import random
import select
import struct
import subprocess
import unittest
import zlib

import support

# Each line is passed on, unless it asks for something else.
ECHO = """
Echo = seq
  if (strcmp(line.data, "fail") == 0) skc_fail("asked to");
  if (strcmp(line.data, "crash") == 0) abort();
  if (strcmp(line.data, "exit") == 0) exit(0);
endseq
farm(Echo)
"""
RECORDS = "Pass = seq inout(char[] name, long n) endseq\nfarm(Pass)"
TEXT = support.prose(1_500_000).replace(b"\r", b"") + b"\n"


def zstd(data, *options):
    return support.run("zstd", "-c", *options, input=data).succeeded().stdout


def bgzf_member(data, error=0):
    body = zlib.compress(data, 1)[2:-4]
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25 + error)
    return header + body + struct.pack("<II", zlib.crc32(data), len(data))


def in_parts(pack, size):
    return lambda data: b"".join(pack(data[at : at + size]) for at in range(0, len(data) + 1, size))


def gzip_with_every_field(data):
    header = b"\x1f\x8b\x08\x1e\0\0\0\0\0\x03\x05\0xy\x01\0z" + b"name\0" + b"c" * 300_000 + b"\0"
    return header + struct.pack("<H", zlib.crc32(header) & 0xFFFF) + gzip.compress(data, 1)[10:]


PACKERS = {
    "gzip": lambda data: gzip.compress(data, 1),
    "gzip with every field": gzip_with_every_field,
    "gzip members and zeros": in_parts(lambda data: gzip.compress(data, 1) + bytes(9), 400_000),
    "gzip as BGZF": in_parts(bgzf_member, 60_000),
    "gzip with wrong sizes": in_parts(lambda data: bgzf_member(data, -3), 60_000),
    "zstd": zstd,
    "zstd frames": in_parts(lambda data: b"P*M\x18\x02\0\0\0ab" + zstd(data), 400_000),
    "bzip2": lambda data: bz2.compress(data, 1),
    "bzip2 streams": in_parts(bz2.compress, 950_000),
    "xz streams": in_parts(lambda data: lzma.compress(data, preset=0) + bytes(4), 1_000_000),
}
PACKED = {name: pack(TEXT) for name, pack in PACKERS.items()}
UNPACKERS = {"gzip": gzip.decompress, "zstd": lambda data: zstd(data, "-d")}


def with_marks_inside():
    """Text whose bzip2 blocks list their bytes in bits that spell both of the format's marks."""
    rows = struct.unpack(">6H", bytes.fromhex("314159265359177245385090"))
    alphabet = [16 * (row + 2) + bit for row, cells in enumerate(rows) for bit in range(16) if cells >> 15 - bit & 1]
    generator = random.Random(1)
    return b"".join(bytes(generator.sample(alphabet, 30)) + b"\n" for _ in range(10_000))


class Input(support.TestCase):
    def echo(self, *arguments, **options):
        return support.run(support.build(ECHO), *arguments, **options)

    def test_files_and_pipes_give_the_plain_text(self):
        for name, packed in PACKED.items():
            for workers in (1, 4):
                with self.subTest(name, workers=workers):
                    path = self.write("in", packed)
                    result = self.echo("-j", workers, path, "-", path, "--max-memory", "1M", input=packed)
                    self.assert_same_bytes(result.succeeded().stdout, 3 * TEXT)

    def test_a_list_keeps_its_order_and_fails_in_its_place(self):
        texts = [b"%d\n" % index * 30_000 * (index % 3) for index in range(len(PACKERS) + 1)]
        packers = [*PACKERS.values(), bytes]
        paths = [self.write(f"{index}", pack(text)) for index, (pack, text) in enumerate(zip(packers, texts))]
        result = self.echo(*paths, *paths[:2], self.folder / "missing.gz", *paths)
        self.assert_fails(result, 1, "missing.gz: cannot open")
        self.assert_same_bytes(result.stdout, b"".join(texts + texts[:2]))

    def test_every_form_unpacks_and_packs(self):
        path = self.write("in", PACKED["bzip2"])
        outputs = {
            support.run(support.build(ECHO, form=form), path, "--compress", "gzip").succeeded().stdout
            for form in support.FORMS
        }
        self.assertEqual([gzip.decompress(output) == TEXT for output in outputs], [True])

    def test_damage_fails_after_what_came_before(self):
        for name, packed in PACKED.items():
            at = len(packed) * 9 // 10
            codec = name.split()[0]
            for kind, data, cause in [
                ("cut", packed[:at], f"the {codec} data is cut short"),
                ("changed", packed[:at] + bytes(40) + packed[at + 40 :], f"damaged {codec} data"),
                ("followed", packed + b"rubbish, and more of it", f"damaged {codec} data"),
            ]:
                with self.subTest(name, kind=kind):
                    path = self.write("bad.z", data)
                    result = self.echo(path, "-j", 1)
                    self.assert_fails(result, 1, "bad.z:", cause)
                    self.assert_same_bytes(result.stdout[:900_000], TEXT[:900_000])
                    self.assertTrue(kind == "changed" or TEXT.startswith(result.stdout))
                    self.assertTrue(kind != "followed" or result.stdout == TEXT)
                    parallel = self.echo(path, "-j", 4)
                    self.assert_same_bytes(parallel.stdout, result.stdout)
                    self.assertEqual(parallel.stderr, result.stderr)

    def test_a_bad_record_may_be_damage_that_no_checksum_has_shown_yet(self):
        program = support.build("S = seq inout(long n) endseq S")
        self.assert_fails(support.run(program, input=gzip.compress(b"1\nx\n")), 1, "'x'", "Damage to a compressed file")
        self.assertNotIn("Damage", support.run(program, input=b"1\nx\n").stderr)

    def test_no_cut_goes_unnoticed(self):
        for pack in (gzip.compress, zstd, bz2.compress, lzma.compress):
            packed = pack(b"one\ntwo\n")
            for size in range(10, len(packed)):
                self.assert_fails(self.echo(input=packed[:size]), 1, "stdin:", "cut short")

    def test_bzip2_blocks_of_odd_kinds(self):
        marked = with_marks_inside()
        runs = b"".join(b"%c" % (65 + size % 26) * size + b"\n" * (size % 7) for size in range(600)) + b"\n"
        for text in (marked, runs, b"ab\n" * 100_000, b"\n", (b"x" * 5000 + b"\n") * 2000, b""):
            self.assert_same_bytes(self.echo(input=bz2.compress(text, 1)).succeeded().stdout, text)

    def test_a_randomised_bzip2_block(self):
        packed = bytearray(bz2.compress(b"plain\n" * 1000))
        packed[14] |= 0x80
        # With the last byte, libbz2 would find that the checksum, which stands twice, is wrong.
        text = bz2.BZ2Decompressor().decompress(packed, 5999) + b"\n"
        self.assertNotEqual(text, b"plain\n" * 1000)
        bits, old, new = f"{int.from_bytes(packed):b}", packed[10:14], bz2.compress(text)[10:14]
        bits = bits.replace(f"{int.from_bytes(old):032b}", f"{int.from_bytes(new):032b}")
        result = self.echo(input=int(bits, 2).to_bytes(len(packed)))
        self.assert_same_bytes(result.succeeded().stdout, text)

    def test_only_a_whole_signature_counts(self):
        for text in (b"BZh9\n", b"BZh91AY&S\n", b"\x1f\x8b\n", b"(\xb5/\n", b"\xfd7zXZ\n", b"P*M\n"):
            self.assertEqual(self.echo(self.write("a.gz", text)).succeeded().stdout, text)
        text = b"BZh91AY&SY\n"
        self.assertEqual(self.echo("--no-decompress", input=text).succeeded().stdout, text)

    def test_the_name_counts_only_if_the_file_is_unpacked(self):
        program = support.build(RECORDS)
        csv, jsonl = b"name,n\na,1\n", b'{"name":"a","n":1}\n'
        paths = [self.write("a.jsonl.GZ", gzip.compress(jsonl)), self.write("b.jsonl.gz", csv)]
        paths.append(self.write("c.tsv.xz", lzma.compress("name\tn\r\na\t1".encode("utf-16"))))
        self.assertEqual(support.run(program, *paths).succeeded().text, "name,n\n" + "a,1\n" * 3)
        self.assert_fails(support.run(program, paths[0], "--no-decompress"), 1, "leave out --no-decompress")
        bad = self.write("d.csv.zst", zstd(csv + b"b,2\n" * 100_000 + b"c,x\n"))
        self.assert_fails(support.run(program, bad), 1, "d.csv.zst:100003: column 'n'")

    def test_blocks_and_files_stay_packed(self):
        for format in ("blocks", "files"):
            result = self.echo("--in", format, "--out", "raw", self.write("a.gz", PACKED["gzip"]))
            self.assert_same_bytes(result.succeeded().stdout, PACKED["gzip"])

    def test_a_bomb_meets_max_item_in_little_memory(self):
        for pack in (gzip.compress, zstd, bz2.compress, lambda data: lzma.compress(data, preset=0)):
            path = self.write("bomb", pack(b"first\n") + pack(b"a" * (1 << 24)) * 1000)
            with support.started(support.build(ECHO), path, "--max-item", "30M") as process:
                self.assertEqual(process.stdout.read(), b"first\n")
                self.assertIn(b"bomb:2: the line is longer than --max-item", process.stderr.read())
                _, status, usage = os.wait4(process.pid, 0)
                process.returncode = os.waitstatus_to_exitcode(status)
                self.assertEqual(process.returncode, 1)
                self.assertLess(usage.ru_maxrss, 300_000)

    def test_a_huge_window_is_read_or_refused_with_its_cause(self):
        lzma_block = bytearray(lzma.compress(b"last\n"))
        lzma_block[16] = 40  # A dictionary of 4 GiB.
        lzma_block[20:24] = struct.pack("<I", zlib.crc32(lzma_block[12:20]))
        files = {"zstd": zstd(b"first\n") + zstd(b"last\n", "--long=31"), "xz": lzma.compress(b"first\n") + lzma_block}
        for codec, packed in files.items():
            command = support.build(ECHO), self.write("wide", packed), "-j", "2"
            self.assertEqual(support.run(*command).succeeded().stdout, b"first\nlast\n")
            result = support.run("prlimit", f"--as={1 << 30}", *command)
            self.assertEqual((result.status, result.stdout), (1, b"first\n"))
            self.assertIn(f"wide:2: there is no memory for the window that the {codec} data asks for", result.stderr)

    def test_a_live_stream_is_not_held_up(self):
        deflater = zlib.compressobj(wbits=31)
        raw_blocks = iter([b"\x28\xb5\x2f\xfd\0\0", b"", b""])
        for pack in (
            lambda line: deflater.compress(line) + deflater.flush(zlib.Z_SYNC_FLUSH),
            lambda line: next(raw_blocks) + (len(line) << 3).to_bytes(3, "little") + line,
            bgzf_member,
            zstd,
            bz2.compress,
            lzma.compress,
        ):
            with support.started(support.build(ECHO)) as process:
                for line in (b"\n", b"two\n", b"fail\n"):
                    process.stdin.write(pack(line))
                    self.assertTrue(select.select([process.stdout], [], [], support.TIMEOUT)[0])
                    self.assertEqual(process.stdout.read(100), b"" if line == b"fail\n" else line)
                self.assertEqual(process.wait(support.TIMEOUT), 1)

    def test_a_library_is_loaded_only_when_it_is_met(self):
        for library in ("libisal.so.2", "libdeflate.so.0", "libzstd.so.1", "liblzma.so.5"):
            self.write(library, "not a library")
        env = {"LD_LIBRARY_PATH": str(self.folder)}
        self.assertEqual(self.echo(input=b"a\n", env=env).succeeded().stdout, b"a\n")
        for name, package in (("gzip", "libisal2"), ("zstd", "libzstd1"), ("xz streams", "liblzma5")):
            self.assert_fails(self.echo(self.write("in", PACKED[name]), env=env), 1, "in:1: ", f"install {package}")
        self.assert_fails(self.echo("--compress", "gzip", env=env), 1, "apt install libdeflate0")

    def test_measurements_count_both(self):
        profile = self.folder / "profile.json"
        result = self.echo("--stats", "--profile", profile, "--compress", "gzip", input=PACKED["bzip2"]).succeeded()
        self.assertRegex(result.stderr, r"(?s)\(unpack\).*\(input\).*\(output\).*\(pack\)")
        for end in map(json.loads(profile.read_text()).get, ("input", "output")):
            self.assertGreater(end["codec_seconds"], 0)
            self.assertLessEqual(end["codec_seconds"], end["serial_seconds"] + end["parallel_seconds"] + 1e-9)


class Output(support.TestCase):
    def test_the_bytes_depend_only_on_the_text(self):
        program, path = support.build(ECHO), self.write("in", 3 * TEXT)
        for codec, unpack in UNPACKERS.items():
            packed = support.run(program, "--compress", codec, "-j", 1, path).succeeded().stdout
            self.assert_same_bytes(unpack(packed), 3 * TEXT)
            self.assertLess(len(packed), 1.05 * len(gzip.compress(3 * TEXT, 6)))
            support.run(program, "--compress", codec, "-j", 5, "-o", self.folder / "out", input=packed).succeeded()
            self.assert_same_bytes((self.folder / "out").read_bytes(), packed)

    def test_the_stream_is_complete_however_the_run_ends(self):
        for codec, unpack in UNPACKERS.items():
            for before in (b"", TEXT):
                for last, status in ((b"", 0), (b"fail\nx\n", 1), (b"crash\nx\n", -6), (b"exit\nx\n", 0)):
                    with self.subTest(codec, last=last, size=len(before)):
                        result = support.run(support.build(ECHO), "--compress", codec, input=before + last)
                        self.assertEqual(result.status, status)
                        self.assertNotEqual(result.stdout, b"")
                        self.assert_same_bytes(unpack(result.stdout), before)

    def test_what_stages_print_is_packed_too_and_params_win(self):
        program = support.build("""
            param(bool decompress = true)
            code static void bye(void) { puts("bye"); } endcode
            init printf("%d\\n", decompress); atexit(bye); endinit
            Show = seq in(char[] line) puts(line.data); fflush(stdout); (void)!system("echo child"); endseq
            Show""")
        result = support.run(program, "--compress", "gzip", "--no-decompress", input=gzip.compress(b"a\n"))
        self.assertEqual(gzip.decompress(result.succeeded().stdout), b"0\na\nchild\nbye\n")

    def test_names(self):
        program, path = support.build(RECORDS), self.folder / "a.jsonl.gz"
        self.assertEqual(support.run(program, "-o", path, "--compress", "gzip", input="name,n\na,1\n").stderr, "")
        self.assertEqual(gzip.decompress(path.read_bytes()), b'{"name":"a","n":1}\n')
        self.assertIn("give --compress gzip", support.run(program, "-o", path, input="name,n\na,1\n").stderr)
        self.assertEqual(path.read_bytes(), b"name,n\na,1\n")
        self.assert_fails(support.run(program, "-o", path, "--compress", "zstd", input="name,n\nb,x\n"), 1)
        self.assertEqual(path.read_bytes(), b"name,n\na,1\n")
        self.assertEqual(support.run(support.build(ECHO), "-o", path, "--out", "raw").succeeded().stderr, "")
        self.assert_fails(support.run(program, "--compress", "xz"), 2, "gzip or zstd")

    def test_faults_of_the_output(self):
        program, path = support.build(ECHO), self.write("in", TEXT)
        for paths in ([], [path] * 9):
            self.assert_fails(support.run(program, "--compress", "zstd", "-o", "/dev/full", *paths), 1, "No space")
        with support.started(program, "--compress", "gzip", *[path] * 99, stdin=subprocess.DEVNULL) as process:
            process.stdout.read(1)
            process.stdout.close()
            self.assertEqual(process.wait(support.TIMEOUT), -13)
        for descriptor in (terminal := os.openpty()):
            self.addCleanup(os.close, descriptor)
        self.assert_fails(support.run(program, "--compress", "gzip", stdout=terminal[1]), 2, "terminal")


if __name__ == "__main__":
    unittest.main()
