"""What map, reduce, loop and the stages of programs/soak_brackets.p3l must compute.

A list is a list of items, and its number is 0. Inside map[n], what goes with the number is the indices and the shared array.
"""

from soak_model import HALF_WORD, WORD, Stage, folded, mix, pick


class Spread(Stage):
    sends, weight = "list", 14

    def item(self, x, _):
        yield 0, [(mix(x + i, self.k), None) for i in range(pick(x, self.k, self.params.elements), 0, -1)]


class Unequal(list):
    """Its ports are arrays of different lengths."""


class SpreadArrays(Stage):
    sends, weight = "list of arrays", 4

    def item(self, x, _):
        count = pick(x, self.k, self.params.elements)
        items = [(mix(x + i, self.k), [(x + j) % HALF_WORD for j in range(i % 4)]) for i in range(count)]
        is_unequal = self.params.failing_start == self.k and pick(x, self.k + 100, self.params.fail_every) == 0
        yield 0, Unequal(items) if is_unequal else items


class SpreadRows(Stage):
    sends = "list of lists"

    def item(self, x, _):
        lengths = (pick(x + i, self.k, self.params.elements) for i in range(pick(x, self.k, 4)))
        yield 0, [(0, [(mix(x + i + j, self.k), None) for j in range(length, 0, -1)]) for i, length in enumerate(lengths)]


def numbers_in(items):
    return [x for x, _ in items]


class Collapse(Stage):
    takes = "list"

    def item(self, _, items):
        y = folded(mix(len(items), self.k), numbers_in(items))
        self.may_fail(y)
        yield y, None


class CollapseArrays(Stage):
    takes = "list of arrays"

    def item(self, _, items):
        y = 0
        for x, parts in items:
            y = folded(mix(y + x, self.k), parts)
        yield y, None


class CollapseRows(Stage):
    takes = "list of lists"

    def item(self, _, rows):
        y = 0
        for _, row in rows:
            y = folded(mix(y, self.k), numbers_in(row))
        yield y, None


class Total(Stage):
    parallelism, weight = "merged", 0
    sum, most = 5, 0

    def item(self, x, _):
        self.sum, self.most = self.sum + x, max(self.most, x)
        return ()

    def end(self):
        yield mix(self.sum, self.k) + self.most, None


class Tale(Stage):
    parallelism, weight = "merged", 0
    hash = 0

    def item(self, x, _):
        self.may_fail(x)
        self.hash = folded(self.hash, [x])
        return ()

    def end(self):
        self.may_fail_to_end()
        yield mix(self.hash, self.k), None


class Knead(Stage):
    parallelism, weight = "serial", 0
    dough = 1

    def start(self):
        self.may_fail_to_start()
        return ()

    def item(self, x, _):
        self.dough = mix(self.dough + x, self.k)
        return ()

    def end(self):
        yield self.dough, None


def part_at(table, i):
    return table[i % len(table)] if table else 0


class Cell(Stage):
    takes = "index"

    def item(self, seed, extra):
        i, table = extra
        y = (mix(seed + i, self.k) + part_at(table, i)) % WORD
        self.may_fail(y)
        yield y, None


class Point(Stage):
    takes, work = "index", 6

    def item(self, seed, extra):
        y = seed + extra[0]
        for _round in range(24):
            y = mix(y, self.k)
        yield y, None


class Crest(Stage):
    takes, parallelism, work = "index", "merged", 3
    most, sum = 0, 1

    def item(self, seed, extra):
        i, table = extra
        x = seed + (table[i + 1] if i + 1 < len(table) else i)
        for _round in range(8):
            x = mix(x, self.k)
        self.most, self.sum = max(self.most, x >> 40), self.sum + x
        return ()

    def end(self):
        yield self.sum + self.most, None


class View(Stage):
    takes, sends = "index", "array"

    def item(self, seed, extra):
        yield mix(seed + extra[0], self.k), extra[1][:3]


class Sweep(Stage):
    takes, parallelism = "index", "merged"

    def start(self):
        self.sum, self.table = self.model.shared
        return ()

    def item(self, seed, extra):
        self.sum += mix(seed + extra[0], self.k) + part_at(self.table, extra[0])
        return ()

    def end(self):
        yield self.sum + len(self.table), None


class Sort(Stage):
    takes, parallelism, weight = "index", "merged", 1
    count = 0

    def item(self, seed, extra):
        self.count += 1
        return ()

    def end(self):
        seed, table = self.model.shared
        return [(seed + mix(part_at(table, i), self.k) + part_at(table, 1), None) for i in reversed(range(self.count))]


class Pixel(Stage):
    takes = "two indices"

    def item(self, seed, extra):
        j, (i, table) = extra
        y = (mix(mix(seed + i, self.k) + j, self.k) + part_at(table, i + j)) % WORD
        self.may_fail(y)
        yield y, None


class Unite(Stage):
    takes = "array and list"

    def item(self, seed, extra):
        table, items = extra
        yield folded(mix(seed, self.k), [*table, *numbers_in(items)]), None


class UniteRow(Stage):
    takes = "index and list"

    def item(self, seed, extra):
        (i, table), items = extra
        yield folded(mix(seed + i, self.k) + part_at(table, i), numbers_in(items)), None


class Settle(Stage):
    takes = "array and number"

    def item(self, seed, extra):
        table, total = extra
        yield mix(seed + total, self.k) + part_at(table, total >> 1), None


class Advance(Stage):
    takes, sends = "array and list", "array"

    def item(self, seed, extra):
        table, items = extra
        changed = [(part + y) % HALF_WORD for part, y in zip(table, numbers_in(items))]
        yield mix(seed + len(items), self.k), changed + table[len(changed) :]


class Again(Stage):
    weight = 0

    def item(self, x, extra):
        yield mix(x, self.k), extra


class AgainArray(Again):
    takes = sends = "array"
