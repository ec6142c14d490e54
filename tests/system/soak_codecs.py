"""Compressed input and output for the soak. They change nothing in the model's run."""

import bz2
import dataclasses
import gzip
import lzma
import random
from collections.abc import Callable

import support

PACKERS: list[Callable[[bytes], bytes]] = [gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)]


def maybe_packed(text: str, seed: int) -> bytes:
    """One text in five is compressed, in members that are cut anywhere."""
    rng, data = random.Random(seed), text.encode()
    if rng.random() >= 0.2:
        return data
    pack, size = rng.choice(PACKERS), 1 + len(data) // rng.choice([1, 2, 30])
    return b"".join(pack(data[at : at + size]) for at in range(0, len(data) + 1, size))


def flags(seed: int) -> list[str]:
    return ["--compress", "gzip"] if seed % 7 == 0 else []


def unpacked(result: support.Result, seed: int) -> support.Result:
    return dataclasses.replace(result, stdout=gzip.decompress(result.stdout)) if flags(seed) else result
