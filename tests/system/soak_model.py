"""What programs made of programs/soak_stages.p3l must write, computed without skc, one item at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

WORD = 2**64
HALF_WORD = 2**32

# An array is empty where a port has none.
Item = tuple[int, list[int]]


def mix(x: int, k: int) -> int:
    x %= WORD
    return ((x ^ x >> 29) * 0xBF58476D1CE4E5B9 + k + 1) % WORD


def pick(x: int, k: int, choices: int) -> int:
    return (mix(x, k) >> 33) % choices


@dataclass
class Params:
    count: int = 0
    salt: int = 0
    fan: int = 3
    longest: int = 4
    failing: int = 0
    fail_every: int = 1
    failing_start: int = -1
    failing_end: int = -1
    slow: int = 0
    wait_every: int = 1
    wait_us: int = 0

    def numbers(self) -> list[int]:
        return [mix(self.salt, i) for i in range(self.count)]


class Refusal(Exception):
    """A stage's skc_fail, or a bad record."""


class TooMuchWork(Exception):
    pass


@dataclass(frozen=True)
class Outcome:
    stdout: bytes
    # Phrases of the message, if the run fails.
    failure: tuple[str, ...] | None


class Model:
    """A stage is a generator method of its place and an item, so what it yields passes on before it resumes."""

    def __init__(self, stages: Sequence[str], params: Params, budget: int) -> None:
        self.stages = stages
        self.params = params
        self.budget = budget
        self.bodies: list[Callable[..., Iterable[Item]]] = [getattr(self, name.lower()) for name in stages]
        self.lines: list[str] = []
        self.sums = [7 if name == "Chain" else 0 for name in stages]
        self.held: list[list[int]] = [[] for _ in stages]
        self.shared_total = 0

    def run(self, bad_line: int | None = None) -> Outcome:
        failure = None
        try:
            for k, item in [(k, item) for k in range(len(self.stages)) for item in self.start(k)]:
                self.send(k + 1, item)
            for line, x in enumerate(self.params.numbers(), 1):
                self.feed(line, x, bad_line)
            for k in range(len(self.stages)):
                for item in self.end(k):
                    self.send(k + 1, item)
        except Refusal as refusal:
            failure = refusal.args
        return Outcome("".join(line + "\n" for line in self.lines).encode(), failure)

    def feed(self, line: int, x: int, bad_line: int | None) -> None:
        try:
            if line == bad_line:
                raise Refusal("oops")
            self.send(0, (x, []))
        except Refusal as refusal:
            place = () if self.stages[0] == "Source" else (f":{line}",)
            raise Refusal(*refusal.args, *place) from None

    def send(self, k: int, item: Item) -> None:
        self.budget -= 1 + len(item[1]) // 8
        if self.budget < 0:
            raise TooMuchWork
        if k == len(self.stages):
            self.lines.append(str(item[0]))
            return
        for result in self.bodies[k](k, *item):
            self.send(k + 1, result)

    def refuse_if(self, condition: object, k: int, what: object) -> None:
        if condition:
            raise Refusal(self.stages[k], f"{k} refuses {what}.")

    def may_fail(self, k: int, x: int) -> None:
        self.refuse_if(self.params.failing >> k & 1 and pick(x, k + 100, self.params.fail_every) == 0, k, x)

    def start(self, k: int) -> Iterator[Item]:
        if self.stages[k] == "Frame":
            yield k, []
            self.refuse_if(self.params.failing_start == k, k, "to start")
        elif self.stages[k] == "Sink":
            self.lines.append("begin")

    def end(self, k: int) -> Iterator[Item]:
        if self.stages[k] == "Frame":
            yield self.sums[k], []
        self.refuse_if(self.stages[k] in ("Frame", "Gather", "Sink") and self.params.failing_end == k, k, "to end")
        if self.stages[k] == "Gather":
            yield k, self.held[k]
        elif self.stages[k] == "Sink":
            self.lines.append("end")

    def source(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        self.may_fail(k, x)
        yield x, []

    def spin(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        for _round in range(24):
            x = mix(x, k)
        yield x, []

    def churn(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        for _round in range((x >> 59) + 1):
            x = mix(x, k)
        self.may_fail(k, x)
        yield x, []

    def sift(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        if mix(x, k) >> 62:
            yield mix(x, k), []

    def stir(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        self.may_fail(k, x)
        yield mix(x, k), []

    def fan(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        y = 0
        for _copy in range(pick(x, k, self.params.fan)):
            y = mix(y + x, k)
            yield y, []
            self.may_fail(k, y)

    def chain(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        self.may_fail(k, x)
        self.sums[k] = mix(self.sums[k] + x, k)
        yield self.sums[k], []

    def frame(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        self.sums[k] = mix(self.sums[k] + x, k)
        yield (x + k) % WORD, []

    def share(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        self.shared_total = mix(self.shared_total + x, k)
        yield self.shared_total, []

    def trace(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        if pick(x, k, 4) == 0:
            self.lines.append(f"trace {x}")
        self.may_fail(k, x)
        yield mix(x, k), []

    def grow(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        self.may_fail(k, x)
        yield mix(x, k), [(x + i) % HALF_WORD for i in range(pick(x, k, self.params.longest), 0, -1)]

    def gather(self, k: int, x: int, _: list[int]) -> Iterator[Item]:
        self.may_fail(k, x)
        self.held[k].append(x % HALF_WORD)
        if pick(x, k, 3) == 0:
            parts, self.held[k] = self.held[k], []
            yield mix(x, k), parts

    def slice(self, k: int, x: int, parts: list[int]) -> Iterator[Item]:
        self.may_fail(k, x)
        if pick(x, k, 8):
            yield mix(x, k), parts[1:]

    def repeat(self, k: int, x: int, parts: list[int]) -> Iterator[Item]:
        first, *rest = parts * (2 if len(parts) < 16 else 1) + [0]
        yield mix(x, k), [(first + x) % HALF_WORD, *rest]

    def reverse(self, k: int, x: int, parts: list[int]) -> Iterator[Item]:
        self.may_fail(k, x)
        yield mix(x, k), parts[::-1]

    def echo(self, k: int, x: int, parts: list[int]) -> Iterator[Item]:
        for _copy in range(pick(x, k, self.params.fan)):
            x = mix(x, k)
            parts = [*parts, x % HALF_WORD]
            yield x, parts
            self.may_fail(k, x)

    def fold(self, k: int, x: int, parts: list[int]) -> Iterator[Item]:
        self.may_fail(k, x)
        y = mix(x, k)
        for part in parts:
            y = (y * 31 + part) % WORD
        yield y, []

    def show(self, k: int, x: int, _: list[int]) -> list[Item]:
        self.may_fail(k, x)
        self.lines.append(f"<{x:x}>")
        return []

    def sink(self, k: int, x: int, _: list[int]) -> list[Item]:
        self.may_fail(k, x)
        self.lines.append(f"got {x}")
        return []
