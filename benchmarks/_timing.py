"""How every benchmark measures time and memory."""

import os
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

Work = Callable[[], Any]


def seconds(work: Work) -> float:
    """One call's wall time. A module starts with no compiled code, so its first call is cold."""
    start = perf_counter()
    work()
    return perf_counter() - start


def best_seconds(*works: Work, rounds: int = 3) -> list[float]:
    """The least time of each. They take turns, so that a busy spell slows them alike.

    A turn is three calls or more. A virtual machine may take back memory that has lain free, and
    the first calls of a turn then spend most of their time on getting it again.
    """
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            turn = [seconds(work) for _ in range(3)]
            turn += [seconds(work) for _ in range(int(0.05 / min(turn)))]
            best[i] = min(best[i], *turn)
    return best


def peak_mb(work: Work) -> float:
    """The most memory that one call allocates at once, in Python, NumPy and numba."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def race(ours: Work, peer: Work, rounds: int = 3) -> dict[str, float]:
    """The part of a row that compares warm times and memory."""
    our_time, peer_time = best_seconds(ours, peer, rounds=rounds)
    times = {"ratio": peer_time / our_time, "seconds": our_time, "peer_seconds": peer_time}
    return times | {"peak_mb": peak_mb(ours), "peer_peak_mb": peak_mb(peer)}


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Let paperlib use this many threads, in place of the one that benchmarks are given."""
    before = os.environ.get("NUMBA_NUM_THREADS", "1")
    os.environ["NUMBA_NUM_THREADS"] = str(count)
    try:
        yield
    finally:
        os.environ["NUMBA_NUM_THREADS"] = before
