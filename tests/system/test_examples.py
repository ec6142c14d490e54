"""Each example writes the same bytes in every form, and an independent program agrees with them."""

import collections
import csv
import datetime
import io
import json
import math
import os
import random
import re
import shlex
import sqlite3
import textwrap
import unittest
from fractions import Fraction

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

    def test_temperatures(self):
        generator = random.Random(1)
        names = ["Oslo", "Os", "São Paulo", "Washington, D.C.", "x-1", "x" * 100, *(f"station {n}" for n in range(3000))]
        rows = [(generator.choice(names), generator.randint(-999, 999) // generator.choice([1, 50])) for _ in range(60_000)]
        rows += [("half up", 1), ("half up", 2), ("half up to zero", -1), ("half up to zero", 0)]
        stations = collections.defaultdict(list)
        for name, tenths in rows:
            stations[name].append(tenths)
        results = []
        for name, values in sorted(stations.items()):
            mean = math.floor(Fraction(sum(values), len(values)) + Fraction(1, 2))
            results.append(f"{name}={min(values) / 10}/{mean / 10}/{max(values) / 10}")
        file = self.write("measurements.txt", "".join(f"{name};{tenths / 10}\n" for name, tenths in rows))
        self.assert_same_bytes(self.output("temperatures", file), ("{" + ", ".join(results) + "}\n").encode())
        self.assertEqual(self.output("temperatures"), b"{}\n")
        for bad in ("", "Oslo", "Oslo;12", "Oslo;1.25", "Oslo;123.4", "Oslo;--1.0", "Oslo,1.0", "-12.0", "Oslo;x.0"):
            self.assert_fails(support.run(self.program("temperatures"), input=f"a;1.0\n{bad}\n"), 1, ":2", "Oslo;-3.5")

    def test_kmers(self):
        generator = random.Random(1)
        genome = "".join(generator.choices("ACGTacgtN", [50] * 8 + [1], k=8000))
        reads = [genome[start : start + generator.randrange(400)] for start in generator.choices(range(8000), k=200)]
        fasta = "".join(f">GATTACA {n}\n{textwrap.fill(read, generator.choice([7, 60]))}\n" for n, read in enumerate(reads))
        complement = str.maketrans("ACGT", "TGCA")
        for k, least in ((1, 1), (21, 1), (32, 6)):
            found = (read[at : at + k].upper() for read in reads for at in range(len(read) - k + 1))
            counts = collections.Counter(min(kmer, kmer[::-1].translate(complement)) for kmer in found if "N" not in kmer)
            expected = "kmer,count\n" + "".join(f"{kmer},{n}\n" for kmer, n in sorted(counts.items()) if n >= least)
            self.assert_same_bytes(self.output("kmers", f"--k={k}", f"--least={least}", input=fasta), expected.encode())
        self.assert_fails(support.run(self.program("kmers"), "--k=33", input=fasta), 1, "from 1 to 32")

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

    def test_web_errors(self):
        generator = random.Random(1)
        lines = (EXAMPLES / "access.log").read_text().splitlines()
        start = datetime.datetime(2026, 12, 31, 23, tzinfo=datetime.UTC)
        for number in range(20_000):
            time = start + datetime.timedelta(seconds=number // 3 + number // 5000 * 400 - generator.randrange(60))
            local = time.astimezone(datetime.timezone(datetime.timedelta(hours=generator.choice([0, -7, 5.5]))))
            request = generator.choice(["GET / HTTP/1.1", 'GET /a,\\"b\\" HTTP/1.1', "-", "GET /\\\\"])
            lines.append(f'h{number % 9} - me [{local:%d/%b/%Y:%H:%M:%S %z}] "{request}" {generator.choice([200, 404, 500, 503])} 5')
        requests, errors, failed = collections.Counter(), collections.Counter(), [["time", "host", "request", "status"]]
        for line in lines:
            host, date, request, status = re.match(r'(\S+) \S+ \S+ \[(.*?)\] "((?:\\.|[^"\\])*)" (\d+)', line).groups()
            time = datetime.datetime.strptime(date, "%d/%b/%Y:%H:%M:%S %z").astimezone(datetime.UTC)
            requests[f"{time:%FT%H:%M:00Z}"] += 1
            if int(status) >= 500:
                errors[f"{time:%FT%H:%M:00Z}"] += 1
                failed.append([f"{time:%FT%TZ}", host, request, status])
        failures = self.folder / "failures.csv"
        rows = self.output("web_errors", f"--failures={failures}", self.write("access.log", "\n".join(lines))).decode()
        self.assertEqual(rows.split(), ["minute,requests,errors", *(f"{at},{requests[at]},{errors[at]}" for at in sorted(requests))])
        self.assertEqual([*csv.reader(failures.read_text().splitlines())], failed)
        for bad in ("", "h - - [25/Dec/2026:13:55:36 +0000] \"GET /\\", 'h - - [noon] "GET /" 200 1', lines[0].replace(" 200 ", " ok ")):
            self.assert_fails(support.run(self.program("web_errors"), input=f"{lines[0]}\n{bad}\n"), 1, ":2", "Parse")

    def test_traffic(self):
        log = self.output("traffic/make_log", "--requests=100000")
        minutes = collections.defaultdict(list)
        for row in csv.DictReader(log.decode().splitlines()):
            minutes[row["time"][:16] + ":00Z", row["service"]].append((int(row["ms"]), row["status"] == "503"))
        expected = ["minute,service,requests,errors,p99_ms"]
        for (minute, service), requests in sorted(minutes.items()):
            errors = sum(failed for _, failed in requests)
            p99 = sorted(requests)[math.ceil(Fraction(99, 100) * len(requests)) - 1][0]
            if errors * 100 >= 5 * len(requests):
                expected.append(f"{minute},{service},{len(requests)},{errors},{min(p99 // 10, 255) * 10 + 10}")
        self.assertIn("T14:02:00Z,checkout", "".join(expected))
        self.assertEqual(self.output("traffic/traffic", input=log).decode().splitlines(), expected)

    def test_yahoo(self):
        generator = random.Random(1)
        ads = [(f"{generator.getrandbits(128):032x}", f"campaign {ad % 30}") for ad in range(300)]
        kinds = ["view", "click", "purchase"]
        events = [(generator.choice(ads)[0], generator.choice(kinds), 10**12 + 7 * i - generator.randrange(1000)) for i in range(20_000)]
        database = sqlite3.connect(":memory:")
        self.addCleanup(database.close)
        database.executescript("CREATE TABLE ads (ad, campaign); CREATE TABLE events (ad, type, time);")
        database.executemany("INSERT INTO ads VALUES (?, ?)", ads)
        database.executemany("INSERT INTO events VALUES (?, ?, ?)", events)
        query = "SELECT time / 10000 * 10000, campaign, count(*) FROM events JOIN ads USING (ad) WHERE type = 'view' GROUP BY 1, 2 ORDER BY 1, 2"
        table = self.write("campaigns.csv", "".join(f"{ad},{campaign}\n" for ad, campaign in [("ad_id", "campaign_id"), *ads]))
        lines = (json.dumps({"user_id": "u", "ad_id": ad, "event_type": kind, "event_time": str(time)}) + "\n" for ad, kind, time in events)
        rows = self.output("yahoo/yahoo", f"--campaigns={table}", self.write("events.jsonl", "".join(lines))).decode()
        self.assertEqual(rows.splitlines(), ["start,campaign_id,views", *(",".join(map(str, row)) for row in database.execute(query))])

    def test_mandelbrot(self):
        source, reference = support.ROOT / "tests/system/mandelbrot_reference.c", self.folder / "reference"
        support.run(*shlex.split(os.environ.get("CC", "cc")), "-ffp-contract=off", source, "-o", reference).succeeded()
        picture = self.output("mandelbrot", "--width=301", "--height=203", "--limit=300")
        self.assert_same_bytes(picture, support.run(reference, 301, 203, 300).succeeded().stdout)

    def test_jacobi(self):
        size, rounds, change = 70, 0, 1.0
        u = [[1.0] * (size + 2)] + [[0.0] * (size + 2) for _ in range(size + 1)]
        while change >= 0.004:
            inner = [[(a + b + c + d) / 4 for a, b, c, d in zip(up[1:], down[1:], row, row[2:])] for up, row, down in zip(u, u[1:], u[2:])]
            change = max(abs(new - old) for news, olds in zip(inner, u[1:]) for new, old in zip(news, olds[1:]))
            u[1:-1] = [[0.0, *row, 0.0] for row in inner]
            rounds += 1
        row = self.output("jacobi", f"--size={size}", "--tolerance=0.004").decode().splitlines()[1].split(",")
        self.assertEqual((int(row[0]), float(row[1])), (rounds, u[size // 2 + 1][size // 2 + 1]))

    def test_matrix_product(self):
        generator = random.Random(1)
        items = [{"n": n, **{m: [generator.randint(-99, 99) for _ in range(n * n)] for m in "ab"}} for n in (3, 0, 70, 1)]
        lines = self.output("matrix_product", input="".join(json.dumps(item) + "\n" for item in items)).splitlines()
        for item, line in zip(items, lines, strict=True):
            n, a, b = item.values()
            c = [sum(x * y for x, y in zip(a[i * n : i * n + n], b[j::n])) for i in range(n) for j in range(n)]
            self.assertEqual(json.loads(line), {"n": n, "c": c})
        self.assert_fails(support.run(self.program("matrix_product"), input='{"n":2,"a":[1],"b":[1]}\n'), 1, "n * n")

    def test_blur(self):
        width, height, box = 61, 90, range(-2, 3)
        pixels = random.Random(1).randbytes(3 * width * height)
        header = b"P6\n%d %d\n255\n" % (width, height)

        def at(x, y, channel):
            return pixels[3 * (min(max(y, 0), height - 1) * width + min(max(x, 0), width - 1)) + channel]

        places = ((x, y, channel) for y in range(height) for x in range(width) for channel in range(3))
        blurred = bytes(round(sum(at(x + i, y + j, channel) for i in box for j in box) / 25) for x, y, channel in places)
        self.assert_same_bytes(self.output("blur", self.write("noise.ppm", header + pixels)), header + blurred)

    def test_kmeans(self):
        generator = random.Random(1)
        points = [(generator.gauss(n % 3 * 4, 1), generator.gauss(n % 2 * 5, 1)) for n in range(5000)]
        centres = points[:6]
        for _ in range(12):
            clusters = [[] for _ in centres]
            for x, y in points:
                distances = [(x - cx) * (x - cx) + (y - cy) * (y - cy) for cx, cy in centres]
                clusters[distances.index(min(distances))].append((x, y))
            centres = [tuple(math.fsum(axis) / len(members) for axis in zip(*members)) for members in clusters]
        text = "x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in points)
        rows = self.output("kmeans", "--clusters=6", "--most-rounds=12", input=text).decode().splitlines()[1:]
        self.assertEqual([tuple(map(float, row.split(","))) for row in rows], centres)

    def test_digits(self):
        numbers = [str(number) for number in range(10_000_000, 100_000_000, 450_011)]
        pages = self.output("digits/render", f"--font={EXAMPLES}/digits/sans.pgm", input="\n".join(numbers))
        read = self.output("digits/recognize", self.write("pages.pgm", pages)).decode().splitlines()
        self.assertGreaterEqual(sum(a == b for a, b in zip(read, numbers, strict=True)), 0.95 * len(numbers))


if __name__ == "__main__":
    unittest.main()
