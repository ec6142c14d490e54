"""What the stages of programs/soak_library.p3l must compute."""

import csv
import itertools
from datetime import datetime, timedelta
from pathlib import Path

from soak_model import HALF_WORD, WORD, Stage, mix

EPOCH = datetime(1970, 1, 1)
MICROSECOND = timedelta(microseconds=1)
TABLE = Path(__file__).resolve().parent / "programs/soak_table.csv"


def philox(seed, item, block):
    """Philox4x32-10, as two numbers of 64 bits."""
    (key1, key0), (c1, c0), (c3, c2) = (divmod(value, HALF_WORD) for value in (seed, block, item))
    for _ in range(10):
        (high0, low0), (high2, low2) = divmod(c0 * 0xD2511F53, HALF_WORD), divmod(c2 * 0xCD9E8D57, HALF_WORD)
        c0, c1, c2, c3 = high2 ^ c1 ^ key0, low2, high0 ^ c3 ^ key1, low0
        key0, key1 = (key0 + 0x9E3779B9) % HALF_WORD, (key1 + 0xBB67AE85) % HALF_WORD
    return c1 * HALF_WORD + c0, c3 * HALF_WORD + c2


class Locate(Stage):
    # It and its kind can only be the leftmost.
    weight = 0

    def item(self, x, _):
        x = mix(x + self.model.line, self.k)
        self.may_fail(x)
        yield x, None


class Mend(Locate):
    @staticmethod
    def spelling(x):
        return str(x) if x % 5 else ["NA", "-", "null"][x % 3]

    def item(self, x, _):
        x = mix(x if x % 5 else self.params.salt, self.k)
        self.may_fail(x)
        yield x, None


class Comb(Locate):
    def item(self, x, _):
        if "77" in str(x):
            x = mix(x, self.k)
            self.may_fail(x)
            yield x, None


class Consult(Stage):
    weight = 1
    gifts = [int(row["Gift"]) for row in csv.DictReader(TABLE.read_text().splitlines())]

    def item(self, x, _):
        yield mix(x + self.gifts[x % len(self.gifts)], self.k), None


class Date(Stage):
    weight, work = 1, 3

    def item(self, x, _):
        time = EPOCH + timedelta(days=-300_000, microseconds=x >> 8)
        month = datetime(time.year, time.month, 1)
        yield mix(x + (month - EPOCH) // MICROSECOND + time.isoweekday() % 7, self.k), None


class Draw(Stage):
    weight, work = 1, 8

    def item(self, x, _):
        seed = (self.params.salt + self.k) % WORD
        draws = (bits % 2**63 for block in itertools.count() for bits in philox(seed, x, block))
        yield next(draw for draw in draws if draw < (2**63 - 1) // 3 * 2), None
