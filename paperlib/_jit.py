"""How kernels are compiled, cached and spread over threads."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numba
import numpy as np

_WORTH_A_THREAD = 1_000_000  # rough operations; below this, starting a thread costs more


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache on disk.

    Keep a kernel and the kernels that it calls in one file: numba does not notice when a
    callee in another file changes.
    """
    compile_cached = numba.njit(cache=True, nogil=True, error_model="numpy")
    try:
        return compile_cached(function)
    except RuntimeError:  # neither the install nor the home folder is writable
        numba.config.CACHE_DIR = _private_cache()  # type: ignore[attr-defined]
        return compile_cached(function)


def _private_cache() -> str:
    """A temporary folder that only this user can write: numba runs whatever it finds there."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"bondmdp-numba-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return str(folder)
    fresh = tempfile.mkdtemp(prefix="bondmdp-numba-")
    atexit.register(shutil.rmtree, fresh, ignore_errors=True)
    return fresh


def unrolled(values: np.ndarray) -> Any:
    """One number for each bond, in the form that makes a kernel fastest.

    A tuple's length is known when a kernel compiles, so loops over it unroll, and the loop around
    them can use vector instructions. Each length compiles afresh, so only the paper's gets one.
    """
    return tuple(values.tolist()) if len(values) == 3 else values


def threads() -> int:
    """`NUMBA_NUM_THREADS` if it is set, or else the cores that this process may use."""
    cores = numba.config.NUMBA_DEFAULT_NUM_THREADS  # type: ignore[attr-defined]
    return max(1, int(os.environ.get("NUMBA_NUM_THREADS", cores)))


def in_parallel(function: Callable[..., Any], items: int, work: float, *args: Any) -> None:
    """Call `function(start, stop, *args)` on slices that cover `range(items)`.

    `work` is a rough count of operations in all. Each item must write only its own results, so
    that they do not depend on the number of threads. Plain threads compile in a fraction of the
    time of `parallel=True`, and are safe in forked workers.
    """
    slices = 1 if work < 2 * _WORTH_A_THREAD else min(threads(), items)
    if slices <= 1:
        function(0, items, *args)
        return
    edges = [items * i // slices for i in range(slices + 1)]
    with ThreadPoolExecutor(slices - 1) as pool:
        others = [pool.submit(function, a, b, *args) for a, b in zip(edges[1:], edges[2:])]
        function(0, edges[1], *args)
        for other in others:
            other.result()
