"""What the stages of programs/soak_branches.p3l must compute."""

from soak_model import HALF_WORD, STOP, WORD, Stage, mix, pick

MOST_TEES = 4


class _Stopper(Stage):
    def stops(self, x):
        return self.params.stopping >> self.k & 1 and pick(x, self.k + 600, self.params.stop_every) == 0


class Until(_Stopper):
    weight = 5

    def item(self, x, _):
        self.may_fail(x)
        yield mix(x, self.k), None
        if self.stops(mix(x, self.k)):
            yield STOP

    def end(self):
        self.may_fail_to_end()
        return ()


class Before(Stage):
    work = 6

    def item(self, x, _):
        for _round in range(24):
            x = mix(x, self.k)
        stops = self.params.stopping >> self.k & 1 and x >> 32 < (HALF_WORD - 1) // self.params.stop_every
        yield STOP if stops else (x, None)


class Enough(_Stopper):
    parallelism = "serial"
    sum = 0

    def start(self):
        yield self.k, None

    def item(self, x, _):
        self.may_fail(x)
        self.sum += x
        yield STOP if self.stops(x) else (mix(x, self.k), None)

    def end(self):
        yield self.sum, None
        self.may_fail_to_end()


class Quota(_Stopper):
    takes, parallelism = "id", "serial"

    def start(self):
        self.sums = {}
        return ()

    def item(self, x, key):
        self.may_fail(x)
        self.sums[key] = mix(self.sums.get(key, 0) + x, self.k)
        yield self.sums[key], None
        if self.stops(x):
            yield STOP

    def end(self):
        for key in sorted(self.sums):
            yield (self.sums[key] + key) % WORD, None


def choose_stops_and_files(rng, params, stage_count):
    params.stopping = rng.choice([0, rng.getrandbits(stage_count), rng.getrandbits(stage_count)])
    params.stop_every = max(1, params.count // rng.choice([1, 2, 10, 1000]))
    for number in range(MOST_TEES):
        setattr(params, f"file{number}", f"tee{number}" if rng.random() < 0.85 else "")
