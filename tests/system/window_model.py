"""The sequential run of a stage with a window of time, straight from its definition."""

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Copy:
    key: Any
    start: int
    end: int
    state: Any = None
    items: list[Any] = field(default_factory=list)


# "start", "item" or "end" with the copy; or "late" with how far the item is behind. Then the item, if there is one.
Event = tuple[str, Any, Any]


class Windows:
    def __init__(self, size: int = 0, step: int = 0, gap: int = 0, late: int = 0, is_reversed: bool = False) -> None:
        self.size, self.step, self.gap, self.late = size, step or size, gap, late
        self.is_reversed = is_reversed
        self.greatest: int | None = None
        self.places = itertools.count()
        self.waiting: list[tuple[int, int, Any, Any]] = []
        self.open: dict[Any, Copy] = {}
        # The copies that end, or once ended, at each time; and those times as a heap.
        self.ending: dict[int, dict[Any, Copy]] = {}
        self.ends: list[int] = []

    def arrive(self, t: int, key: Any, item: Any) -> Iterator[Event]:
        if self.greatest is not None and t < self.greatest - self.late:
            yield "late", self.greatest - t, item
            return
        self.greatest = t if self.greatest is None else max(t, self.greatest)
        heapq.heappush(self.waiting, (t, next(self.places), key, item))
        yield from self.run_until(self.greatest - self.late)

    def run_until(self, clock: float) -> Iterator[Event]:
        while self.waiting and self.waiting[0][0] <= clock:
            t, _, key, item = heapq.heappop(self.waiting)
            yield from self.close_until(t)
            yield from self.take(t, key, item)
        yield from self.close_until(clock)

    def close_until(self, clock: float) -> Iterator[Event]:
        while self.ends and self.ends[0] <= clock:
            copies = self.ending.pop(heapq.heappop(self.ends))
            for name in sorted(copies, reverse=self.is_reversed):
                yield "end", self.open.pop(name), None

    def take(self, t: int, key: Any, item: Any) -> Iterator[Event]:
        starts = [t] if self.gap else range((t - self.size) // self.step * self.step + self.step, t + 1, self.step)
        for start in starts:
            name = (key,) if self.gap else (key, start)
            is_new = name not in self.open
            copy = self.open.setdefault(name, Copy(key, start, start))
            if not is_new:
                del self.ending[copy.end][name]
            copy.end = t + self.gap if self.gap else start + self.size
            if copy.end not in self.ending:
                heapq.heappush(self.ends, copy.end)
            self.ending.setdefault(copy.end, {})[name] = copy
            if is_new:
                yield "start", copy, item
            copy.items.append(item)
            yield "item", copy, item
