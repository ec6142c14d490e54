"""What the stages of programs/soak_stages.p3l must compute."""

from soak_model import HALF_WORD, Stage, folded, mix, pick


class Source(Stage):
    parallelism, weight = "serial", 0

    def item(self, x, _):
        self.may_fail(x)
        yield x, None


class Spin(Stage):
    work = 6

    def item(self, x, _):
        for _round in range(24):
            x = mix(x, self.k)
        yield x, None


class Churn(Stage):
    work = 4

    def item(self, x, _):
        for _round in range((x >> 59) + 1):
            x = mix(x, self.k)
        self.may_fail(x)
        yield x, None


class Sift(Stage):
    def item(self, x, _):
        if mix(x, self.k) >> 62:
            yield mix(x, self.k), None


class Stir(Stage):
    weight = 6

    def item(self, x, _):
        self.may_fail(x)
        yield mix(x, self.k), None


class Fan(Stage):
    weight = 6

    def item(self, x, _):
        y = 0
        for _copy in range(pick(x, self.k, self.params.fan)):
            y = mix(y + x, self.k)
            yield y, None
            self.may_fail(y)


class Chain(Stage):
    parallelism = "serial"
    sum = 7

    def item(self, x, _):
        self.may_fail(x)
        self.sum = mix(self.sum + x, self.k)
        yield self.sum, None


class Frame(Stage):
    parallelism = "serial"
    sum = 0

    def start(self):
        yield self.k, None
        self.may_fail_to_start()

    def item(self, x, _):
        self.sum = mix(self.sum + x, self.k)
        yield x + self.k, None

    def end(self):
        yield self.sum, None
        self.may_fail_to_end()


# Hidden state is rare because it makes its neighbours serial.
class Share(Stage):
    parallelism, weight = "serial", 2

    def item(self, x, _):
        self.model.shared_total = mix(self.model.shared_total + x, self.k)
        yield self.model.shared_total, None


class Trace(Stage):
    parallelism, weight = "serial", 1

    def item(self, x, _):
        if pick(x, self.k, 4) == 0:
            self.model.lines.append(f"trace {x}")
        self.may_fail(x)
        yield mix(x, self.k), None


class Grow(Stage):
    sends, weight = "array", 6

    def item(self, x, _):
        self.may_fail(x)
        yield mix(x, self.k), [(x + i) % HALF_WORD for i in range(pick(x, self.k, self.params.longest), 0, -1)]


class Gather(Stage):
    sends, parallelism = "array", "serial"

    def start(self):
        self.held = []
        return ()

    def item(self, x, _):
        self.may_fail(x)
        self.held.append(x % HALF_WORD)
        if pick(x, self.k, 3) == 0:
            parts, self.held = self.held, []
            yield mix(x, self.k), parts

    def end(self):
        self.may_fail_to_end()
        yield self.k, self.held


class Slice(Stage):
    takes = sends = "array"

    def item(self, x, parts):
        self.may_fail(x)
        if pick(x, self.k, 8):
            yield mix(x, self.k), parts[1:]


class Repeat(Stage):
    takes = sends = "array"

    def item(self, x, parts):
        first, *rest = parts * (2 if len(parts) < 16 else 1) + [0]
        yield mix(x, self.k), [(first + x) % HALF_WORD, *rest]


class Reverse(Stage):
    takes = sends = "array"

    def item(self, x, parts):
        self.may_fail(x)
        yield mix(x, self.k), parts[::-1]


class Echo(Stage):
    takes = sends = "array"

    def item(self, x, parts):
        for _copy in range(pick(x, self.k, self.params.fan)):
            x = mix(x, self.k)
            parts = [*parts, x % HALF_WORD]
            yield x, parts
            self.may_fail(x)


class Fold(Stage):
    takes, weight = "array", 6

    def item(self, x, parts):
        self.may_fail(x)
        yield folded(mix(x, self.k), parts), None


class Show(Stage):
    weight = 0

    def item(self, x, _):
        self.may_fail(x)
        self.model.lines.append(f"<{x:x}>")
        return ()


class Sink(Stage):
    parallelism, weight = "serial", 0

    def start(self):
        self.model.lines.append("begin")
        return ()

    def item(self, x, _):
        self.may_fail(x)
        self.model.lines.append(f"got {x}")
        return ()

    def end(self):
        self.may_fail_to_end()
        self.model.lines.append("end")
        return ()
