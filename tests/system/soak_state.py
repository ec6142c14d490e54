"""What the stages of programs/soak_state.p3l must compute. Most models keep their numbers, and look at them at the end."""

import functools
import math
import operator
import struct

from soak_model import HALF_WORD, WORD, Stage, folded, mix, pick

LEVELS = (0.0, -0.0, math.nan, math.nan, 1.5, math.inf, 2.0, 0.25)


def signed(x, bits):
    return (x + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def bits_of(value):
    return int.from_bytes(struct.pack("<d", value), "little")


def hash_of(text):
    return folded(len(text), text)


def term_of(x, k):
    return math.ldexp(signed(x >> 32, 32), pick(x, k, 200) - 100)


def rounded_sum(xs, k):
    """Python's own `sum` makes up for rounding in some versions."""
    return functools.reduce(operator.add, (term_of(x, k) for x in xs), 0.0)


def least_level(xs):
    return min((LEVELS[x >> 61] for x in xs if not math.isnan(LEVELS[x >> 61])), default=math.inf)


class _KeyMaker(Stage):
    def item(self, x, _):
        is_first = self.params.skew and pick(x, self.k + 300, 100) < self.params.skew
        yield x, self.key(0 if is_first else pick(x, self.k + 400, self.params.keys))


class Tag(_KeyMaker):
    sends, weight = "id", 16

    def key(self, n):
        return signed(n - self.params.keys // 2 << self.params.key_shift, 64)


class Name(_KeyMaker):
    sends, weight, work = "name", 10, 4

    def key(self, n):
        name = bytearray(b"p" * self.params.key_prefix)
        while n > 0:
            n, digit = divmod(n - 1, 3)
            name.append(b"\0a\xff"[digit])
        return bytes(name)


class Place(_KeyMaker):
    sends = "place"

    def key(self, n):
        """In the order of Survey's key: the level's place among the falling ones, and the code."""
        code = bytes([n // 8 % 4 * 80, n >> 5 & 255, n >> 13 & 255, n >> 21 & 255])
        return (5, 5, 0, 0, 3, 1, 2, 4)[n % 8], code.partition(b"\0")[0]


class _Keyed(Stage):
    """A copy is the list of its numbers."""

    parallelism, work = "keyed", 3
    is_reversed = closes = False

    def start(self):
        self.copies = {}
        return ()

    def item(self, x, key):
        if key not in self.copies:
            self.copies[key] = []
            yield from self.start_copy(key)
        self.may_fail(x)
        self.copies[key].append(x)
        yield from self.take(x, key, self.copies[key])
        if self.closes and pick(x, self.k, self.params.close_every) == 0:
            yield from self.end_copy(key, self.copies.pop(key))

    def end(self):
        self.model.most_keys = max(self.model.most_keys, len(self.copies))
        for key in sorted(self.copies, reverse=self.is_reversed):
            yield from self.end_copy(key, self.copies[key])

    def start_copy(self, key):
        return ()

    def take(self, x, key, xs):
        return [(mix(x, self.k), None)]

    def end_copy(self, key, xs):
        return ()

    def may_fail_at(self, stage, key):
        if stage == self.k:
            self.refuse_if(pick(key, self.k + 500, self.params.fail_key_every) == 0, f"key {key % WORD}")


class Ledger(_Keyed):
    takes = "id"

    def start_copy(self, key):
        self.may_fail_at(self.params.failing_start, key)
        return ()

    def take(self, x, key, xs):
        xs[:] = [mix((xs[0] if len(xs) > 1 else key) + x, self.k)]
        yield xs[0], None

    def end_copy(self, key, xs):
        self.may_fail_at(self.params.failing_end, key)
        yield xs[0] + key, None


class Visit(_Keyed):
    takes, is_reversed, closes = "id", True, True

    def start_copy(self, key):
        if key % 3 == 0:
            yield mix(key, self.k), None
        self.may_fail_at(self.params.failing_start, key)

    def take(self, x, key, xs):
        return () if x >> 63 else [(x + len(xs), None)]

    def end_copy(self, key, xs):
        yield folded(key, (x % HALF_WORD for x in xs)), None
        self.may_fail_at(self.params.failing_end, key)


class Novel(_Keyed):
    takes, closes = "name", True

    def take(self, x, key, xs):
        return [(x + hash_of(key), None)] if len(xs) == 1 else ()


class Balance(_Keyed):
    takes, weight = "id", 1

    def end_copy(self, key, xs):
        yield bits_of(rounded_sum(xs, self.k)) + key, None


class Tally(_Keyed):
    takes, parallelism = "id", "merged"
    start_copy = Ledger.start_copy

    def take(self, x, key, xs):
        return ()

    def end_copy(self, key, xs):
        self.may_fail_at(self.params.failing_end, key)
        yield mix(key + sum(xs), self.k) + functools.reduce(operator.xor, xs, 5) + min(signed(x >> 32, 32) for x in xs), None


class Digest(_Keyed):
    takes, parallelism, is_reversed = "id", "merged", True

    def end_copy(self, key, xs):
        yield folded(0, xs) + key, None
        self.may_fail_at(self.params.failing_end, key)


class Census(_Keyed):
    takes, parallelism, is_reversed = "name", "merged", True

    def end_copy(self, key, xs):
        yield hash_of(key) + (250 + len(xs)) % 256, None


class Group(_Keyed):
    takes, parallelism = "name", "merged"
    take = Tally.take

    def end_copy(self, key, xs):
        hash = hash_of(key)
        yield from ((x + hash, None) for x in xs)
        self.may_fail_at(self.params.failing_end, hash)


class Survey(_Keyed):
    takes, parallelism = "place", "merged"

    def end_copy(self, key, xs):
        yield bits_of((math.nan, math.inf, 2.0, 1.5, 0.25, 0.0)[key[0]]) + hash_of(key[1]), None
        yield bits_of(math.fsum(term_of(x, self.k) for x in xs)) + bits_of(least_level(xs)), None


class _Collector(Stage):
    """It has no key, and sends `results` at its end."""

    parallelism, work = "merged", 2
    passes_on = True

    def __init__(self, k, model):
        super().__init__(k, model)
        self.xs = []

    def item(self, x, _):
        self.may_fail(x)
        self.xs.append(x)
        return [(mix(x, self.k), None)] if self.passes_on else ()

    def end(self):
        return ((y, None) for y in self.results(self.xs))


class Totals(_Collector):
    passes_on, work = False, 4

    def start(self):
        self.may_fail_to_start()
        return ()

    def results(self, xs):
        yield functools.reduce(operator.or_, (x & mix(x, 1) & mix(x, 2) for x in xs), 0)
        yield functools.reduce(operator.and_, (x | mix(x, 1) | mix(x, 2) for x in xs), -1)
        yield from (max(xs, default=0), (9 - sum(xs)) % 2**16)
        self.may_fail_to_end()
        bins, flips = [7 * (i == 7) for i in range(50)], [1, 2, 3]
        for x in xs:
            bins[pick(x, self.k, 50)] += x
            flips[x % 3] ^= x
        yield from bins + flips


class Meter(_Collector):
    def item(self, x, _):
        for _round in range(8):
            x = mix(x, self.k)
        self.xs.append(x)
        yield x, None

    def results(self, xs):
        return 3 + sum(xs), min(xs, default=-1)


class Gauge(_Collector):
    def results(self, xs):
        return bits_of(math.fsum(term_of(x, self.k) for x in xs)), bits_of(least_level(xs))


class Checksum(_Collector):
    def results(self, xs):
        self.may_fail_to_end()
        yield folded(0, xs)


class Backwards(_Collector):
    passes_on = False
    start = Totals.start

    def results(self, xs):
        return (mix(x, self.k) for x in reversed(xs))


class Number(Stage):
    parallelism, weight = "scan", 5
    seen = 10

    def item(self, x, _):
        self.may_fail(x)
        self.seen += 1
        yield mix(x, self.k) + self.seen, None

    def end(self):
        self.may_fail_to_end()
        yield self.seen, None


class Peak(Stage):
    parallelism, weight = "scan", 5

    def start(self):
        self.most, self.sums = 0, [0] * 4
        return ()

    def item(self, x, _):
        if pick(x, self.k, 5):
            yield x + self.most, None
            self.most = max(self.most, x)
            self.may_fail(x)
            self.sums[x >> 62] += x
            if self.sums[x % 4] % 8 == 0:
                yield self.sums[x >> 62], None


class _NearMiss(_Collector):
    """Its one variable starts at 0, and `step` gives its next value."""

    parallelism, weight = "serial", 1

    def results(self, xs):
        yield functools.reduce(self.step, xs, 0)


class Steer(_NearMiss):
    def step(self, total, x):
        return (total + (x if total >> 63 else x // 2)) % WORD


class Saturate(_NearMiss):
    def step(self, total, x):
        return total + (x >> 56) if total < 30000 else total


class Round(_NearMiss):
    def results(self, xs):
        yield bits_of(rounded_sum(xs, self.k))


class Truncate(_NearMiss):
    def step(self, total, x):
        return int(total + signed(x >> 56, 8) / 4)


class Escape(_NearMiss):
    def step(self, total, x):
        return (total + x if x >> 62 else (total + x) * 3 + 1) % WORD


class Alias(Stage):
    parallelism, weight = "serial", 1
    sum = 0

    def item(self, x, _):
        self.may_fail(x)
        self.sum += x
        yield mix(x, self.k) + self.sum, None


class Blend(_NearMiss):
    def results(self, xs):
        sums = [0, 0]
        for x in xs:
            sums[0] = (sums[0] + x) % WORD
            sums[x >> 63] ^= mix(x, self.k)
        return sums


class Narrow(_NearMiss):
    def step(self, most, x):
        wide = pick(x, self.k, 260)
        return wide % 256 if wide > most else most
