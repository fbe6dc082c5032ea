"""`bondmdp reproduce`: cold against its limits, and warm against the least that it could take."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

LIMIT_MB = 2000
# Twelve fresh kernels, two at a time, that only import what every notebook needs.
FLOOR = """
from concurrent.futures import ThreadPoolExecutor
import nbclient, nbformat

def run(_):
    cell = nbformat.v4.new_code_cell("import numpy, pandas, numba, matplotlib.pyplot")
    nbclient.NotebookClient(nbformat.v4.new_notebook(cells=[cell])).execute()

with ThreadPoolExecutor(2) as pool:
    list(pool.map(run, range(12)))
"""


def _measured(cache: str, *arguments: str) -> tuple[float, float]:
    """A process's wall time, and the most memory that it and its children held, in MB."""
    env = os.environ | {"NUMBA_CACHE_DIR": cache, "NUMBA_NUM_THREADS": "2"}
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    began, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, *arguments], env=env, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.2)
    assert process.returncode == 0
    return time.perf_counter() - began, peak / 1e6


def run() -> list[dict]:
    rows = []
    for flags, limit in [(("--quick",), 50), ((), 90)]:
        with tempfile.TemporaryDirectory() as scratch:
            command = scratch, "-m", "bondmdp", "reproduce", "--out", scratch, *flags
            cold, memory = _measured(*command)
            turns = [(_measured(*command)[0], _measured(scratch, "-c", FLOOR)[0]) for _ in range(2)]
        warm, floor = map(min, zip(*turns))
        name = " ".join(["bondmdp reproduce", *flags])
        rows.append(
            {"name": name, "against": f"{limit} s and {LIMIT_MB / 1000:g} GB", "target": 1}
            | {"ratio": min(limit / cold, LIMIT_MB / memory), "peak_mb": memory}
            | {"seconds": warm, "cold_seconds": cold}
        )
    note = (
        "`reproduce` runs on two cores, and its memory is the resident size of all its processes "
        "together. Its floor is twelve fresh kernels, two at a time, that only import NumPy, "
        "pandas, numba and pyplot."
    )
    return [
        *rows,
        {"name": f"Warm `reproduce`: {warm / floor:.2f} times its floor", "note": note}
        | {"against": "1.6 times the floor", "ratio": 1.6 * floor / warm, "target": 1}
        | {"seconds": warm, "peer_seconds": floor},
    ]
