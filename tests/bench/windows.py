#!/usr/bin/env python3
"""Windows of time, against plain C and DuckDB; what they are predicted to do on many cores; and how their memory grows."""

import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

import harness
import state
from harness import Command, Target
from state import Rows, csv_in_sql, duckdb, mebibytes, row

PROGRAMS = Path(__file__).with_name("window_programs")
EXAMPLES = harness.ROOT / "examples"

SESSIONS = """
WITH marked AS (
  SELECT *, coalesce(time - lag(time) OVER (PARTITION BY user ORDER BY time) >= 1800, true)::INTEGER AS is_first FROM {clicks}
), numbered AS (SELECT *, sum(is_first) OVER (PARTITION BY user ORDER BY time) AS session FROM marked)
SELECT user, min(time) AS start, max(time) + 1800 AS "end", count(*) AS clicks, sum(bytes) AS total
FROM numbered GROUP BY user, session ORDER BY "end", user
"""


class Bench(state.Bench):
    programs = PROGRAMS

    def data(self, kind: str, count: int, keys: int = 1) -> Path:
        return self.saved([self.generator, kind, str(count)], f"{kind}-{count}")

    def clicks(self) -> Path:
        return self.data("clicks", self.scaled(5_000_000))

    def yahoo(self) -> Rows:
        count = self.scaled(100_000_000)
        peer: Command = [harness.build_peer(PROGRAMS / "yahoo.c", self.folder / "by_hand"), str(count)]
        for name, sent in (("yahoo", "1,024 at a time"), ("yahoo_by_event", "one by one")):
            own: Command = [self.program(PROGRAMS / f"{name}.p3l"), f"--count={count}"]
            yield self.speed_up(f"The Yahoo query, {count:,} events in memory, sent {sent}", own, "C, one core", peer, 1.6)

    def sessions(self) -> Rows:
        work = f"Sessions for each user, {self.scaled(5_000_000):,} CSV rows"
        if not shutil.which("duckdb"):
            yield [work, "", "DuckDB", "", "", "", "not run: duckdb is not on PATH"]
            return
        clicks = csv_in_sql(self.clicks(), time="BIGINT", user="VARCHAR", page="VARCHAR", bytes="BIGINT")
        own: Command = [self.program(PROGRAMS / "sessions.p3l"), self.clicks()]
        yield self.speed_up(work, own, "DuckDB", duckdb(SESSIONS.format(clicks=clicks)), 3)

    def sliding(self) -> Rows:
        fixed: Command = [self.program(PROGRAMS / "sliding.p3l"), self.clicks()]
        sliding: Command = [*fixed, "--step=60"]
        # Every sixtieth sliding window is a fixed one.
        header, *rows = harness.run(sliding).stdout.splitlines()
        if [header, *(line for line in rows if int(line.split(",")[0]) % 3600 == 0)] != harness.run(fixed).stdout.splitlines():
            raise SystemExit("results differ: the sliding windows do not hold the fixed ones")
        yield self.slow_down("A merged window that slides by a sixtieth", sliding, "fixed", fixed, 2, are_alike=False)

    def predicted(self) -> Rows:
        source = EXAMPLES / "web_errors.p3l"
        log = self.data("log", self.scaled(1_500_000))
        yield self.prediction("the web log", [self.program(source), log, f"--failures={self.folder / 'failures.csv'}"], source)
        log.unlink()
        source = EXAMPLES / "yahoo/yahoo.p3l"
        executable = harness.build_program(source, self.folder / "yahoo_example")
        files = f"--campaigns={self.data('campaigns', 0)}", "--in=jsonl", self.data("events", self.scaled(1_000_000))
        yield self.prediction("the Yahoo example", [executable, *files], source)

    def memory(self) -> Rows:
        short = self.scaled(2_000_000)
        program = self.program(PROGRAMS / "passing_keys.p3l")
        harness.require_same_output({jobs: [program, f"--count={short}", jobs] for jobs in ("-j1", "-j3")})
        more, less = (harness.peak_bytes([program, f"--count={count}"]) for count in (10 * short, short))
        work = f"Memory: {10 * short:,} items, keys that never come back"
        yield row(work, mebibytes(more), f"{short:,} items", mebibytes(less), more / less, Target(1.25, at_most=True))


GROUPS: Mapping[str, Callable[[Bench], Rows]] = {
    name: getattr(Bench, name) for name in ("yahoo", "sessions", "sliding", "predicted", "memory")
}

if __name__ == "__main__":
    state.main(__doc__, Bench, GROUPS)
