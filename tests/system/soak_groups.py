"""What window[n] and the stages of programs/soak_groups.p3l must compute. A group is a list of items, and its number is 0."""

from soak_model import HALF_WORD, WORD, Stage, folded, mix, pick


class _Window(Stage):
    sends, parallelism, weight = "group", "scan", 2
    sends_rest = False

    def start(self):
        self.seen = 0
        self.held = []
        return ()

    def step(self):
        return self.params.group_step

    def item(self, x, extra):
        size = self.params.group_size
        self.seen += 1
        self.held = [*self.held, (x, extra, self.model.line)][-size:]
        self.model.budget -= size // 8
        if self.seen >= size and (self.seen - size) % self.step() == 0:
            yield from self.group(self.held)

    def end(self):
        if self.sends_rest and (left := self.seen % self.params.group_size):
            yield from self.group(self.held[-left:])

    def group(self, items):
        self.model.budget -= sum(1 + len(extra or ()) for _, extra, _ in items)
        own_line, self.model.line = self.model.line, items[0][2]
        yield 0, [(x, extra) for x, extra, _ in items]
        self.model.line = own_line


class Groups(_Window):
    call, sends_rest = "window[group_size]", True

    def step(self):
        return self.params.group_size


class Steps(_Window):
    call = "window[group_size, group_step]"


class Slide(_Window):
    call = "window[group_size, 1]"

    def step(self):
        return 1


class ArrayGroups(Groups):
    takes, sends = "array", "group of arrays"


class ArraySteps(Steps):
    takes, sends = "array", "group of arrays"


class Weigh(Stage):
    takes, weight = "group", 6

    def item(self, _, group):
        y = 0
        for x, _ in group:
            y = mix(y + x, self.k)
        y = (y + group[pick(y, self.k, len(group))][0]) % WORD
        self.may_fail(y)
        yield y, None


class Inspect(Stage):
    takes = sends = "group"

    def item(self, _, group):
        self.may_fail(group[-1][0])
        yield 0, group


class Scramble(Stage):
    takes = sends = "group"

    def item(self, _, group):
        yield 0, [(mix(x + i, self.k), None) for i, (x, _) in enumerate(group)]


class Flatten(Stage):
    takes, weight = "group of arrays", 6

    def item(self, _, group):
        y = 0
        for x, parts in group:
            y = folded(mix(y + x, self.k), parts)
        self.may_fail(y)
        yield y, None


class Extend(Stage):
    takes = sends = "group of arrays"

    def item(self, _, group):
        yield 0, [(x, [(part + self.k) % HALF_WORD for part in parts[:1]] + [*parts[1:], i]) for i, (x, parts) in enumerate(group)]
