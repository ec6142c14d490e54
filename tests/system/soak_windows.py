"""What the stages of programs/soak_windows.p3l must compute."""

import functools
import math
import operator

from soak_branches import _Stopper
from soak_model import STOP, WORD, Refusal, Stage, mix, pick
from soak_state import bits_of, hash_of, term_of
from window_model import Windows


def choose_windows(rng, params):
    params.window_step = rng.choice([1, 3, 10, 1000])
    params.window_size = max(1, params.window_step * rng.choice([1, 1, 1, 2, 2, 6, 6, 150]) + rng.choice([0, 0, 1, -2]))
    params.window_gap = rng.choice([1, 2, 20, 3000])
    params.stride, params.jump_every = rng.choice([0, 1, 16, 100]), rng.choice([7, 500, 10**9])
    params.disorder = rng.choice([0, 0, 3, 40, 2000])
    params.window_late = rng.choice([0, params.disorder // 2, params.disorder, params.disorder, 10**15])


class Stamp(Stage):
    takes, sends, parallelism, weight = "name", "timed", "scan", 12
    sixteenths = 0

    def item(self, x, name):
        self.sixteenths += 1 << 44 if pick(x, self.k, self.params.jump_every) == 0 else self.params.stride
        yield x, (self.sixteenths // 16 - pick(x, self.k + 600, self.params.disorder + 1) - 50, name)


class _Windowed(Stage):
    takes, parallelism, work = "timed", "merged", 6
    values = ("size", "step", "late")
    has_key = has_late_section = True
    is_reversed = False

    def start(self):
        values = {name: getattr(self.params, f"window_{name}") for name in self.values}
        self.windows = Windows(**values, is_reversed=self.is_reversed)
        return ()

    def item(self, x, extra):
        t, name = extra
        return self.run(self.windows.arrive(t, name if self.has_key else b"", (self.model.line, x, t, name)))

    def end(self):
        return self.run(self.windows.run_until(math.inf))

    def run(self, events):
        arrived = self.model.line
        for kind, copy, item in events:
            self.model.budget -= self.work
            self.model.line, x, t, name = item or (None, 0, 0, b"")
            if kind == "late" and not self.has_late_section:
                raise Refusal(None, (type(self).__name__, f"late = {copy} "))
            if kind == "late":
                sent = [mix(x + t, self.k) + len(name)]
            else:
                sent = self.start_copy(copy) if kind == "start" else self.take(copy, x, name) if item else self.end_copy(copy)
            for y in sent:
                if y is STOP:
                    self.windows.waiting.clear()
                    yield from self.end()
                yield y if y is STOP else (y, None)
        self.model.line = arrived

    def bounds(self, copy):
        return mix(copy.start, self.k) * 3 + copy.end

    def may_fail_at(self, number):
        if self.params.failing_end == self.k:
            self.refuse_if(pick(number, self.k + 500, self.params.fail_key_every) == 0, f"key {number % WORD}")

    def start_copy(self, copy):
        return ()

    def take(self, copy, x, name):
        self.may_fail(x)
        return ()


def numbers_of(copy):
    return [x for _, x, _, _ in copy.items]


def hash_of_tale(copy):
    return hash_of(bytes(x & 255 for x in numbers_of(copy)))


class Hits(_Windowed):
    def take(self, copy, x, name):
        return ()

    def end_copy(self, copy):
        xs = numbers_of(copy)
        first, last = (functools.reduce(operator.xor, (x for x in xs if x >> 62 == at), 0) for at in (0, 3))
        self.may_fail_at(7 + len(xs) + first)
        exact = math.fsum(term_of(x, self.k) for x in xs) + 0.0
        yield self.bounds(copy) + hash_of(copy.key) + 7 + len(xs) + first + 3 * last + bits_of(exact)


class Story(_Windowed):
    is_reversed = True

    def end_copy(self, copy):
        yield self.bounds(copy) + hash_of(copy.key) + hash_of_tale(copy)


class Load(_Windowed):
    values, has_key, has_late_section = ("size", "late"), False, False

    def end_copy(self, copy):
        yield self.bounds(copy) + copy.start + sum(x * (t - copy.start + 1) for _, x, t, _ in copy.items)


class Relay(_Windowed):
    values, has_key = ("size", "step"), False

    def take(self, copy, x, name):
        self.may_fail(x)
        if x >> 62 == 0:
            yield mix(x, self.k) + self.bounds(copy) + hash_of(name)

    def end_copy(self, copy):
        yield numbers_of(copy)[-1]


class Stay(_Windowed):
    values = ("gap", "late")

    def take(self, copy, x, name):
        self.may_fail(x)
        if x >> 61 == 0:
            yield mix(x, self.k)

    def end_copy(self, copy):
        self.may_fail_at(hash_of_tale(copy))
        yield self.bounds(copy) + hash_of(copy.key) + hash_of_tale(copy)


class Burst(_Windowed):
    values, has_key = ("gap",), False

    def take(self, copy, x, name):
        return ()

    def end_copy(self, copy):
        yield self.bounds(copy) + 1 + sum(numbers_of(copy))


class _Chronicle(_Windowed):
    parallelism = "keyed"

    def start_copy(self, copy):
        copy.state = self.bounds(copy) % WORD
        return ()

    def take(self, copy, x, name):
        self.may_fail(x)
        copy.state = (copy.state * 3 + x + self.bounds(copy) + hash_of(name)) % WORD
        if x >> 62 == 0:
            yield copy.state

    def end_copy(self, copy):
        self.may_fail_at(copy.state)
        yield self.bounds(copy) + copy.state + hash_of(copy.key)


class Diary(_Chronicle):
    def start_copy(self, copy):
        super().start_copy(copy)
        return [hash_of(copy.key)] * (copy.state % 4 == 0)


class Journal(_Chronicle):
    has_key = False


class Trip(_Chronicle):
    values = ("gap", "late")


class Spell(_Chronicle):
    values, has_key, has_late_section = ("gap", "late"), False, False


class Curfew(_Chronicle, _Stopper):
    parallelism = "serial"

    def take(self, copy, x, name):
        return [STOP] if self.stops(x) else super().take(copy, x, name)
