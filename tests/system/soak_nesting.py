"""The soak's brackets: how they are drawn, and their sequential run.

In a program's list of stages, a bracket is its opener, its body, and then Close.
"""

import random
from collections.abc import Sequence
from typing import Any

from soak_brackets import Unequal
from soak_model import WORD, Item, Items, Model, Params, Refusal, Stage, TooMuchWork

# The kinds of item that map(E) can send, by what E sends; and those that it can take apart.
LISTS = {None: "list", "array": "list of arrays", "list": "list of lists"}
ELEMENTS = {**{whole: part for part, whole in LISTS.items()}, "group": None, "group of arrays": "array"}
INDEXED = {"array": "index", "index": "two indices"}
IN_A_LOOP = (
    "Spin Churn Sift Stir Share Trace Grow Slice Repeat Reverse Fold Spread SpreadRows Collapse CollapseRows "
    "CollapseArrays Unite Settle Advance"
).split()
DEEPEST = 3
# Params choose stages by the bits of a word.
MOST_STAGES = 22


class Close(Stage):
    """It stands for the end of a bracket, and in the model of the stream around it for all its stages."""

    call, weight, work = ")", 0, 0

    def item(self, x: int, extra: Any) -> Items:
        yield x, extra


class Elements(Model):
    """One item's elements, as a stream of their own. It shares what stages hide with the stream around it."""

    def __init__(self, stages: Sequence[type[Stage]], outer: Model, shared: Item | None) -> None:
        super().__init__(stages, outer.params, outer.budget)
        self.lines, self.shared_total = outer.lines, outer.shared_total
        self.outer = outer
        self.shared = shared
        self.sent: list[Item] = []

    def send(self, k: int, x: int, extra: Any) -> None:
        if k == len(self.stages):
            self.sent.append((x % WORD, extra))
        else:
            super().send(k, x, extra)

    def take(self, first: int, items: Items) -> list[Item]:
        own = range(first, len(self.stages))
        # A stage with no state starts and ends with the program.
        self.ended.update(k for k in own if self.stages[k].parallelism == "stateless")
        self.held = [(k, item) for k in own for item in self.stages[k].start()]
        self.release(own)
        for item in items:
            self.send(first, *item)
        self.end(own)
        self.outer.budget, self.outer.shared_total = self.budget, self.shared_total
        return self.sent


class Bracket(Stage):
    weight, work = 0, 4
    # With a Close in the place of each stage before it.
    body: Sequence[type[Stage]] = ()

    def run(self, items: Items, shared: Item | None = None) -> list[Item]:
        return Elements(self.body, self.model, shared).take(self.k + 1, items)

    def end(self) -> Items:
        for k, stage in enumerate(self.body):
            if stage.parallelism == "stateless":
                yield from stage(k, self.model).end()

    @staticmethod
    def only(sent: list[Item]) -> Item:
        if len(sent) != 1:
            raise Refusal(None, ("reduce",))
        return sent[0]


class Map(Bracket):
    call = "map({})"

    def elements(self, items: list[Item]) -> list[Item]:
        if isinstance(items, Unequal):
            raise Refusal(None, ("length",))
        return self.run(items)

    def item(self, x: int, extra: Any) -> Items:
        yield 0, self.elements(extra)


class Reduce(Map):
    call = "reduce({})"

    def item(self, x: int, extra: Any) -> Items:
        yield self.only(self.elements(extra))


class MapIndex(Bracket):
    call = "map[(seed >> 7) % elements]({})"

    def indices(self, seed: int, shared: Any) -> list[Item]:
        return self.run(((seed, (i, shared)) for i in range((seed >> 7) % self.params.elements)), (seed, shared))

    def item(self, x: int, extra: Any) -> Items:
        results: list[Item] = []
        for y, more in self.indices(x, extra):
            # A list is joined, also one that follows what an inner bracket passes on.
            results += [(y, None)] if more is None else more[1] if isinstance(more, tuple) else more
        yield x, (extra, results)


class ReduceIndex(MapIndex):
    call = "reduce[(seed >> 7) % elements]({})"

    def item(self, x: int, extra: Any) -> Items:
        yield x, (extra, self.only(self.indices(x, extra))[0])


class Loop(Bracket):
    call = "loop({}) until((x >> 9) % rounds == 0)"

    def item(self, x: int, extra: Any) -> Items:
        sent = [(x, extra)]
        for _ in range(100):
            sent = self.run(sent)
            if not sent or (sent[0][0] >> 9) % self.params.rounds == 0:
                return sent
        # It goes round in a circle.
        self.params.rounds = 1
        raise TooMuchWork


MARKS: dict[str, type[Stage]] = {mark.__name__: mark for mark in (Map, Reduce, MapIndex, ReduceIndex, Loop, Close)}


def fold_brackets(stages: Sequence[type[Stage]]) -> list[type[Stage]]:
    """Gives each opener its body, whose places the outer stream then passes through."""
    streams: list[list[type[Stage]]] = [[]]
    for k, stage in enumerate(stages):
        if stage is Close:
            body = streams.pop()
            opener = streams[-1].pop()
            streams[-1].append(type(opener.__name__, (opener,), {"body": body}))
            streams[-1] += [Close] * (k + 1 - len(streams[-1]))
        else:
            streams[-1].append(stage)
            if issubclass(stage, Bracket):
                streams.append([Close] * (k + 1))
    return streams[0]


class Drawer:
    """Adds random brackets to `names`."""

    def __init__(self, rng: random.Random, stages: dict[str, type[Stage]], names: list[str]) -> None:
        self.rng = rng
        self.stages = stages
        self.names = names

    def wants_bracket(self, kind: str | None, depth: int = 0) -> bool:
        # Only a bracket notices arrays of unequal length.
        if self.names[-1:] == ["SpreadArrays"]:
            return True
        odds = 0.75 if kind in LISTS.values() else 0.4 if kind in ELEMENTS or kind in INDEXED else 0.07 if kind is None else 0
        return depth < DEEPEST and len(self.names) < MOST_STAGES and self.rng.random() < odds

    def bracket(self, kind: str | None, depth: int = 0) -> str | None:
        """Gives what it sends."""
        reduces = kind != "index" and self.rng.random() < 0.35
        if kind is None or (kind == "array" and self.rng.random() < 0.3):
            self.names.append("Loop")
            self.body(kind, [kind], depth + 1, is_loop=True)
            self.names.append("AgainArray" if kind else "Again")
            sent = kind
        elif kind in INDEXED:
            self.names.append("ReduceIndex" if reduces else "MapIndex")
            self.body(INDEXED[kind], [None] if reduces else [None, "list", "index and list"], depth + 1, reduces)
            sent = f"{kind} and {'number' if reduces else 'list'}"
        else:
            self.names.append("Reduce" if reduces else "Map")
            sent = self.body(ELEMENTS[kind], [None] if reduces else [*LISTS], depth + 1, reduces)
            sent = None if reduces else LISTS[sent]
        self.names.append("Close")
        return sent

    def body(
        self, kind: str | None, ends: Sequence[str | None], depth: int, reduces: bool = False, is_loop: bool = False
    ) -> str | None:
        left = self.rng.randint(1, 3)
        while left > 0 or kind not in ends or self.names[-1] == "SpreadArrays":
            if self.wants_bracket(kind, depth) and (left > 0 or self.names[-1] == "SpreadArrays"):
                kind = self.bracket(kind, depth)
            else:
                fitting = [name for name in (IN_A_LOOP if is_loop else self.stages) if self.stages[name].takes == kind]
                if left <= 0:
                    fitting = [name for name in fitting if self.stages[name].sends in ends] or [
                        name for name in fitting if self.stages[name].sends is None
                    ]
                self.names += self.rng.choices(fitting, [self.stages[name].weight for name in fitting])
                kind = self.stages[self.names[-1]].sends
            left -= 1
        if reduces and self.names[-1] not in ("Sweep", "Crest") and self.rng.random() < 0.95:
            self.names.append(self.rng.choice(["Total", "Total", "Tale", "Knead"]))
        return kind


def choose_lengths(rng: random.Random, params: Params) -> None:
    params.elements, params.rounds = rng.choice([1, 3, 3, 9, 9, 200, 5000]), rng.choice([1, 2, 5])


def shorten(params: Params) -> None:
    """Once the stream is short, since a few long items are worth having."""
    if params.count < 9:
        params.elements = max(1, params.elements // 3)
