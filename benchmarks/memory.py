"""The largest jobs that `bondmdp solve` takes, against the memory that the manual states."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from paperlib.scenario import MAX_PATH_VALUES, Scenario

LIMIT_MB = 2000
JOBS = {
    "100 bonds over 360 months, exact": (
        {"maturities": np.linspace(31, 60, 100), "months": 360, "paths": MAX_PATH_VALUES // 36_100},
        ["--method", "exact"],
    ),
    "the most paths, at true prices": ({"paths": MAX_PATH_VALUES // 21}, ["--prices", "true"]),
}


def _resident_mb(command: list[str]) -> float:
    job, most = psutil.Popen(command, stdout=subprocess.DEVNULL), 0
    while job.poll() is None:
        with suppress(psutil.NoSuchProcess):
            most = max(most, job.memory_info().rss)
        time.sleep(0.01)
    if job.returncode:
        raise subprocess.CalledProcessError(job.returncode, command)
    return most / 1e6


def run() -> list[dict]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (changes, flags) in JOBS.items():
            Scenario().replace(**changes).save(path := Path(folder, "job.toml"))
            peak = _resident_mb([sys.executable, "-m", "bondmdp", "solve", str(path), *flags])
            row = {"name": f"`solve`, {name}: resident memory", "against": f"{LIMIT_MB} MB"}
            rows.append(row | {"ratio": LIMIT_MB / peak, "target": 1, "peak_mb": peak})
    return rows
