"""The sequential run of the soak's programs, computed without skc, one item at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

WORD = 2**64
HALF_WORD = 2**32

# A number, and the array or key that goes with it, if any.
Item = tuple[int, Any]
Items = Iterable[Item]
# What a stage yields for skc_stop().
STOP: Item = (-1, "stop")
# The file of --bad-records.
SKIPPED = "tee_skipped.jsonl"


def mix(x: int, k: int) -> int:
    x %= WORD
    return ((x ^ x >> 29) * 0xBF58476D1CE4E5B9 + k + 1) % WORD


def pick(x: int, k: int, choices: int) -> int:
    return (mix(x, k) >> 33) % choices


def folded(start: int, parts: Iterable[int]) -> int:
    for part in parts:
        start = (start * 31 + part) % WORD
    return start


def text_of(lines: Iterable[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode()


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
    elements: int = 4
    rounds: int = 2
    stopping: int = 0
    stop_every: int = 1
    file0: str = ""
    file1: str = ""
    file2: str = ""
    file3: str = ""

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
    # Of the tees, by name.
    files: dict[str, bytes]


class Stage:
    """The model of the stage that has the class's name. Sections are generators, so an item passes on before they resume."""

    # What goes with the number, such as None, "array", "id", "name", "timed", "group" or "list".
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
    # How the input has a number, if this stage is the leftmost.
    spelling = staticmethod(str)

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


class Fork(Stage):
    """It stands for `tee(`. The stages from here to its File are the branch."""

    call, weight = "tee(", 0


class File(Stage):
    """It stands for `> file)`."""

    call, weight = "> file", 0

    def item(self, x, _):
        self.model.files[self.name].append(str(x))
        return ()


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
        self.files: dict[str, list[str]] = {}
        # The stages that run no more, those whose @end has begun, and those that have called skc_stop.
        self.dead: set[int] = set()
        self.ended: set[int] = set()
        self.stopped: list[int] = []
        # What @start has emitted.
        self.held: list[tuple[int, Item]] = []
        # For each Fork; and for each stage, those of the innermost stream that it is in.
        self.branches: dict[int, range] = {}
        self.streams = [range(len(stages))] * len(stages)
        self.find_branches()

    def find_branches(self) -> None:
        forks = []
        for stage in self.stages:
            if isinstance(stage, Fork):
                forks.append(stage.k)
            elif isinstance(stage, File):
                stage.name = getattr(self.params, f"file{len(self.branches)}")
                fork = forks.pop()
                self.branches[fork] = range(fork + 1, stage.k + 1)
        for _, branch in sorted(self.branches.items()):
            self.streams[branch.start : branch.stop] = [branch] * len(branch)
            if (name := self.stages[branch[-1]].name) and branch[-1] not in self.dead:
                self.files[name] = []
            else:
                self.dead.update(branch)

    def run(self, has_lines: bool, bad_line: int | None, skips_bad_line: bool = False) -> Outcome:
        failure = None
        if skips_bad_line:
            self.files[SKIPPED] = []
        try:
            self.held = [(stage.k, item) for stage in self.stages if stage.k not in self.dead for item in stage.start()]
            self.release(range(len(self.stages)))
            for self.line, x in enumerate(self.params.numbers(), 1):
                if 0 in self.dead:
                    break
                if self.line != bad_line:
                    self.send(0, x, None)
                elif skips_bad_line:
                    self.files[SKIPPED].append(f"{self.line} oops")
                else:
                    raise Refusal(None, ("oops",))
            self.end(range(len(self.stages)))
        except Refusal as refusal:
            refusal.phrases += (f":{self.line}",) if has_lines and self.line else ()
            failure = refusal
        files = {} if failure else {name: text_of(lines) for name, lines in self.files.items()}
        return Outcome(text_of(self.lines), failure, self.most_keys, files)

    def release(self, stages: range) -> None:
        while first := next((held for held in self.held if held[0] in stages), None):
            self.held.remove(first)
            if first[0] not in self.dead:
                self.send_all(first[0], [first[1]])

    def end(self, stages: range) -> None:
        for k in stages:
            if k not in self.dead and k not in self.ended:
                self.ended.add(k)
                self.line = None
                self.send_all(k, self.stages[k].end())

    def stop(self, k: int) -> None:
        rest = range(k, self.streams[k].stop)
        self.line = None
        self.release(rest)
        self.end(rest)
        self.dead.update(rest)
        self.stopped.append(k)
        # Each stop reaches back to the last tee that runs, and a tee runs while any of its stages does.
        for _ in range(len(self.branches) + 1):
            for stopped in self.stopped:
                stream = self.streams[stopped]
                ends = [
                    branch.stop
                    for fork, branch in self.branches.items()
                    if self.streams[fork] == stream and fork < stopped and not self.dead.issuperset(branch)
                ]
                self.dead.update(range(max(ends, default=stream.start), stopped))

    def send_all(self, k: int, items: Items) -> None:
        """A stage that dies in an emit does not resume."""
        line = self.line
        for item in items:
            if item is STOP:
                self.stop(k)
            else:
                self.send(k + 1, *item)
            if k in self.dead:
                self.line = line
                return

    def send(self, k: int, x: int, extra: Any) -> None:
        if k in self.dead:
            return
        if k in self.branches:
            self.send(k + 1, x, extra)
            return self.send(self.branches[k].stop, x, extra)
        if k == len(self.stages):
            self.lines.append(str(x % WORD))
            return
        stage = self.stages[k]
        self.budget -= stage.work + (len(extra) // 8 if stage.takes == "array" else 0)
        if self.budget < 0:
            raise TooMuchWork
        self.send_all(k, stage.item(x % WORD, extra))
