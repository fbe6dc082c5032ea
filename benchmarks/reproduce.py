"""`bondmdp reproduce` from cold: its time, and the memory of all its processes together."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

LIMIT_MB = 2000


def _cold_run(*flags: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        env = os.environ | {"NUMBA_CACHE_DIR": scratch, "NUMBA_NUM_THREADS": "2"}
        command = [sys.executable, "-m", "paperlib", "reproduce", "--out", scratch, *flags]
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(command, env=env, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        assert process.returncode == 0
        return time.perf_counter() - began, peak / 1e6


def run() -> list[dict]:
    rows = []
    for flags, limit in [((), 90), (("--quick",), 50)]:
        taken, memory = _cold_run(*flags)
        rows.append(
            {
                "name": " ".join(["bondmdp reproduce", *flags]),
                "against": f"{limit} s and {LIMIT_MB / 1000:g} GB",
                "ratio": min(limit / taken, LIMIT_MB / memory),
                "target": 1,
                "cold_seconds": taken,
                "peak_mb": memory,
                "note": "`reproduce` runs on two cores, and its memory is the resident size of "
                "all its processes together.",
            }
        )
    return rows
