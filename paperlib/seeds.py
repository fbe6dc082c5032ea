"""Seeds as users write them, and the named random streams that each one spawns."""

import re
import zlib
from collections.abc import Iterable
from numbers import Integral

import numpy as np

from paperlib.errors import InputError

MAX_SEED = 2**63 - 1
MAX_SEEDS = 1_000_000


def stream(seed: int, name: str) -> np.random.Generator:
    """The generator for one purpose: "chain", "mvo", "evaluation" and so on.

    Streams are independent, so drawing more from one never moves another.
    """
    key = zlib.crc32(name.encode())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key,)))


def parse_seeds(seeds: str | int | Iterable[int]) -> list[int]:
    """Turn "0-4", "1,5,10-12", 7 or a list into a list of distinct seeds."""
    if isinstance(seeds, str):
        found = _expand(seeds)
    else:
        found = list(seeds) if isinstance(seeds, Iterable) else [seeds]
    if not found or not all(isinstance(s, Integral) and 0 <= int(s) <= MAX_SEED for s in found):
        raise InputError(f"seeds: give one or more whole numbers from 0 to {MAX_SEED}")
    if len(set(found)) < len(found):
        raise InputError("seeds: a seed is repeated, which would understate the noise; remove it")
    return [int(seed) for seed in found]


def describe_seeds(seeds: list[int]) -> str:
    """The shortest of "7", "0-4" and "1,5,9" that `parse_seeds` reads back."""
    if len(seeds) > 1 and seeds == list(range(seeds[0], seeds[0] + len(seeds))):
        return f"{seeds[0]}-{seeds[-1]}"
    return ",".join(map(str, seeds))


def _expand(text: str) -> list[int]:
    found: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,19})\s*(?:-\s*(\d{1,19})\s*)?", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f"seeds: cannot read {part!r}; write them like 0-4 or 1,5,10-12")
        first, last = int(match[1]), int(match[2] or match[1])
        if len(found) + last - first >= MAX_SEEDS:
            raise InputError(f"seeds: over the limit of {MAX_SEEDS:,}; ask for fewer")
        found += range(first, last + 1)
    return found
