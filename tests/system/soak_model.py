"""The sequential run of the soak's programs, computed without skc, one item at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

WORD = 2**64
HALF_WORD = 2**32

# A number, and the array or key that goes with it, if any.
Item = tuple[int, Any]
Items = Iterable[Item]


def mix(x: int, k: int) -> int:
    x %= WORD
    return ((x ^ x >> 29) * 0xBF58476D1CE4E5B9 + k + 1) % WORD


def pick(x: int, k: int, choices: int) -> int:
    return (mix(x, k) >> 33) % choices


def folded(start: int, parts: Iterable[int]) -> int:
    for part in parts:
        start = (start * 31 + part) % WORD
    return start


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
    keys: int = 5
    skew: int = 0
    key_shift: int = 0
    key_prefix: int = 0
    close_every: int = 3
    fail_key_every: int = 1
    group_size: int = 3
    group_step: int = 2
    window_size: int = 10
    window_step: int = 5
    window_gap: int = 4
    window_late: int = 4
    stride: int = 16
    disorder: int = 4
    jump_every: int = 500

    def numbers(self) -> list[int]:
        return [mix(self.salt, i) for i in range(self.count)]


@dataclass
class Refusal(Exception):
    """A stage's skc_fail or exit, or a bad record, which has no stage."""

    stage: int | None
    phrases: tuple[str, ...]


class TooMuchWork(Exception):
    pass


@dataclass(frozen=True)
class Outcome:
    stdout: bytes
    failure: Refusal | None
    # The most copies that a stage had at its end.
    most_keys: int


class Stage:
    """The model of the stage that has the class's name. Sections are generators, so an item passes on before they resume."""

    # What goes with the number: None, "array", "id", "name", "place", "timed", "group" or "group of arrays".
    takes: str | None = None
    sends: str | None = None
    # How an expression spells it, if not by the class's name.
    call: str | None = None
    # As the report gives it.
    parallelism = "stateless"
    # How often it is drawn, among the stages that fit.
    weight = 3
    # Roughly the model's time for an item.
    work = 1

    def __init__(self, k: int, model: "Model") -> None:
        self.k = k
        self.model = model
        self.params = model.params

    def start(self) -> Items:
        return ()

    def item(self, x: int, extra: Any) -> Items:
        raise NotImplementedError

    def end(self) -> Items:
        return ()

    def refuse_if(self, condition: object, what: object) -> None:
        if condition:
            raise Refusal(self.k, (type(self).__name__, f"{self.k} refuses {what}."))

    def may_fail(self, x: int) -> None:
        if self.params.failing >> self.k & 1:
            self.refuse_if(pick(x, self.k + 100, self.params.fail_every) == 0, x)

    def may_fail_to_start(self) -> None:
        self.refuse_if(self.params.failing_start == self.k, "to start")

    def may_fail_to_end(self) -> None:
        self.refuse_if(self.params.failing_end == self.k, "to end")


class Model:
    def __init__(self, stages: Sequence[type[Stage]], params: Params, budget: int) -> None:
        self.params = params
        self.budget = budget
        self.lines: list[str] = []
        self.shared_total = 0
        # Of the item in hand, if it has one.
        self.line: int | None = None
        self.most_keys = 0
        self.stages = [stage(k, self) for k, stage in enumerate(stages)]

    def run(self, has_lines: bool, bad_line: int | None) -> Outcome:
        failure = None
        try:
            for k, item in [(stage.k, item) for stage in self.stages for item in stage.start()]:
                self.send(k + 1, *item)
            for self.line, x in enumerate(self.params.numbers(), 1):
                if self.line == bad_line:
                    raise Refusal(None, ("oops",))
                self.send(0, x, None)
            self.line = None
            for stage in self.stages:
                for item in stage.end():
                    self.send(stage.k + 1, *item)
        except Refusal as refusal:
            refusal.phrases += (f":{self.line}",) if has_lines and self.line else ()
            failure = refusal
        return Outcome("".join(line + "\n" for line in self.lines).encode(), failure, self.most_keys)

    def send(self, k: int, x: int, extra: Any) -> None:
        if k == len(self.stages):
            self.lines.append(str(x % WORD))
            return
        stage = self.stages[k]
        self.budget -= stage.work + (len(extra) // 8 if stage.takes == "array" else 0)
        if self.budget < 0:
            raise TooMuchWork
        for y, more in stage.item(x % WORD, extra):
            self.send(k + 1, y, more)
