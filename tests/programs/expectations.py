"""The `// key: value` comments of a one-file test. They start in the first column.

For the whole file:
  error: LINE:COL NAME TEXT    a diagnostic whose message holds TEXT; FILE:LINE:COL if it is in another file
  warning: LINE:COL NAME TEXT  likewise; any diagnostic that is not listed fails the test
  says: TEXT                   somewhere in what skc prints, such as a note
  allow: NAME ...              warnings that may or may not come
  flags: WORDS                 more options for skc; paths are relative to the test's folder
  forms: all | FORM ...        default: auto sequential
  jobs: N ...                  default: 1 3
  shape: EXPRESSION            the form that `skc report --pes 8` chooses
  parallelism: WORD ...        what that report gives for each stage

For one run. `case: title` begins another run of the same executable.
  args: WORDS
  input: LINE                  one line of stdin
  input-bytes: TEXT            with escapes such as \\r and \\xff, and no newline added
  input-range: FIRST LAST      those numbers, one on each line
  output: LINE                 stdout must be exactly these lines
  output-bytes: TEXT
  status: N                    default 0; minus a signal's number for a crash
  stderr: TEXT                 somewhere in stderr, which must be empty if there is no such key

A file with no key for a run is only checked. Files that tests import go in a subfolder of the topic's folder.
"""

import difflib
import re
from dataclasses import dataclass, field

FILE_KEYS = ("error", "warning", "says", "allow", "flags", "forms", "jobs", "shape", "parallelism")
RUN_KEYS = ("case", "args", "input", "input-bytes", "input-range", "output", "output-bytes", "status", "stderr")


@dataclass(frozen=True)
class Entry:
    line_index: int
    key: str
    value: str


@dataclass
class Entries:
    entries: list[Entry] = field(default_factory=list)

    def of(self, *keys: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.key in keys]

    def values(self, key: str) -> list[str]:
        return [entry.value for entry in self.of(key)]

    def joined(self, key: str) -> str:
        return " ".join(self.values(key))

    def stream(self, name: str) -> bytes:
        """The bytes of `input` or of `output`."""
        return b"".join(map(_bytes_of, self.of(name, f"{name}-bytes", f"{name}-range")))


def _bytes_of(entry: Entry) -> bytes:
    if entry.key.endswith("-range"):
        first, last = map(int, entry.value.split())
        return b"".join(b"%d\n" % number for number in range(first, last + 1))
    data = entry.value.encode(errors="surrogateescape")
    return data.decode("unicode_escape").encode("latin-1") if entry.key.endswith("-bytes") else data + b"\n"


def output_comments(data: bytes) -> list[str]:
    """The comments that stand for this output."""
    comments = []
    for line in re.findall(rb"[^\n]*\n|[^\n]+", data):
        text = line.decode(errors="surrogateescape").removesuffix("\n")
        if line.endswith(b"\n") and text.isprintable() and not text.endswith((" ", "\\")):
            comments.append(f"// output: {text}".rstrip())
        else:
            comments.append("// output-bytes: " + line.decode("latin-1").encode("unicode_escape").decode())
    return comments


def parse(lines: list[str]) -> tuple[Entries, list[Entries]]:
    """The keys for the whole file, and those of each run."""
    whole = Entries()
    runs: list[Entries] = []
    for index, line in enumerate(lines):
        match = re.fullmatch("\ufeff?// ([a-z-]+):(?: (.*?))?\r?", line)
        if not match:
            continue
        entry = Entry(index, match[1], match[2] or "")
        if entry.key in FILE_KEYS:
            whole.entries.append(entry)
        elif entry.key in RUN_KEYS:
            if entry.key == "case" or not runs:
                runs.append(Entries())
            runs[-1].entries.append(entry)
        elif meant := difflib.get_close_matches(entry.key, FILE_KEYS + RUN_KEYS, n=1, cutoff=0.8):
            raise AssertionError(f"line {index + 1}: no key '{entry.key}'; did you mean '{meant[0]}'?")
    return whole, runs
