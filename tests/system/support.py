"""What the end-to-end tests share. One file runs alone as `python3 tests/system/test_NAME.py`."""

import atexit
import contextlib
import functools
import os
import random
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
SKC = Path(os.environ.get("SKC", ROOT / "build/bin/skc")).absolute()
BUILD = SKC.parents[1]
FORMS = ("auto", "normal", "as-written", "sequential")
# Only a hang should reach it, even on a busy machine.
TIMEOUT = float(os.environ.get("SKC_TEST_TIMEOUT", 120))

Word = str | int | Path

# The name of every diagnostic that a command has printed so far.
RAISED: set[str] = set()

_SCRATCH = Path(tempfile.mkdtemp(prefix="skc-test-"))
atexit.register(shutil.rmtree, _SCRATCH, ignore_errors=True)
# Tests neither read nor fill the user's own cache.
os.environ["XDG_CACHE_HOME"] = str(_SCRATCH / "cache")


@dataclass(frozen=True)
class Result:
    """`status` is minus the signal's number if one ended the process."""

    command: str
    status: int
    stdout: bytes
    stderr: str

    @property
    def text(self) -> str:
        return self.stdout.decode(errors="replace")

    def succeeded(self) -> "Result":
        if self.status != 0:
            raise AssertionError(f"{self.command} ended with status {self.status}:\n{self.text[-2000:]}{self.stderr}")
        return self


def new_folder() -> Path:
    """An empty folder that is removed when the tests end."""
    return Path(tempfile.mkdtemp(dir=_SCRATCH))


@contextlib.contextmanager
def started(*command: Word, env: Mapping[str, str] | None = None, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """A running process, on unbuffered pipes unless `options` say otherwise. Leaving kills it and its children."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [str(word) for word in command],
        env={**os.environ, **(env or {})},
        **{"bufsize": 0, "start_new_session": True, **pipes, **options},
    ) as process:
        try:
            yield process
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)


def run(*command: Word, input: str | bytes = b"", timeout: float = TIMEOUT, **options: Any) -> Result:
    """Runs to the end. `env` adds to the environment; other options are Popen's."""
    shown = shlex.join(map(str, command))
    data = input.encode() if isinstance(input, str) else input
    with started(*command, **options) as process:
        try:
            stdout, stderr = process.communicate(data if process.stdin else None, timeout)
        except subprocess.TimeoutExpired:
            raise AssertionError(f"{shown} did not end within {timeout:g} s") from None
    result = Result(shown, process.returncode, stdout or b"", (stderr or b"").decode(errors="replace"))
    RAISED.update(re.findall(r" \[(\w+)\]$", result.stderr, re.MULTILINE))
    return result


def skc(*arguments: Word, **options: Any) -> Result:
    return run(SKC, *arguments, **options)


@functools.cache
def build(source: str | Path, *options: Word, form: str = "auto") -> Path:
    """The executable of a .p3l file, or of program text, which is saved as program.p3l. It is built once."""
    folder = new_folder()
    if isinstance(source, str):
        (folder / "program.p3l").write_text(source)
        source = folder / "program.p3l"
    executable = folder / source.stem
    skc("build", source, "-o", executable, "--form", form, *options).succeeded()
    return executable


def prose(size: int) -> bytes:
    """Words of a skewed frequency, of many lengths, and some not ASCII."""
    generator = random.Random(size)
    words = ["".join(generator.choices("abcdeFGHé", k=generator.randint(1, 20))) for _ in range(5000)]
    chosen = generator.choices(words, [1 / rank for rank in range(1, 5001)], k=size // 10)
    return "".join(word + generator.choice([" ", " ", ", ", "\n", "_1", ".\r\n\n"]) for word in chosen).encode()[:size]


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {TIMEOUT:g} s in vain until {what}")
        time.sleep(0.005)


class TestCase(unittest.TestCase):
    """Each test has an empty `folder`."""

    def setUp(self) -> None:
        self.folder = new_folder()
        self.addCleanup(shutil.rmtree, self.folder, ignore_errors=True)

    def write(self, name: str, content: str | bytes) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def assert_same_bytes(self, actual: bytes, expected: bytes) -> None:
        """Unlike assertEqual, it stays quick and brief on long outputs."""
        if actual != expected:
            at = len(os.path.commonprefix([actual, expected]))
            near = slice(max(at - 40, 0), at + 40)
            self.fail(f"{len(actual)} bytes for {len(expected)}, differing at {at}: {actual[near]} for {expected[near]}")

    def assert_fails(self, result: Result, status: int, *phrases: str) -> None:
        self.assertEqual(result.status, status, f"{result.command}\n{result.stderr}")
        for phrase in phrases:
            self.assertIn(phrase, result.stderr)
