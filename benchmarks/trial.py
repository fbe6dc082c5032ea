"""`bondmdp trial` on four markets: at most 3 minutes on two cores, from a cold start."""

import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

from _timing import seconds

from bondmdp.backtest.checks import unpredictable_markets

LIMIT_SECONDS = 180
SCRIPT = Path(__file__).resolve().parents[1] / "scripts" / "run_trial.py"


def _simulated(folder: str) -> list[Path]:
    """As many months in all as the four real files have."""
    for name, zeros in unpredictable_markets(4, 670, seed=0).items():
        table = zeros.rename(columns="{:g}y".format).rename_axis("date")
        table.to_csv(Path(folder, f"{name}.csv"))
    return sorted(Path(folder).glob("*.csv"))


def run() -> list[dict]:
    data = Path(os.environ.get("BONDMDP_DATA", "data"))
    files = [data / file for file in runpy.run_path(str(SCRIPT))["FILES"].values()]
    real = all(file.exists() for file in files)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "bondmdp", "trial", "--workers=2", f"--out={folder}"]
        command += map(str, files if real else _simulated(folder))
        taken = seconds(lambda: subprocess.run(command, check=True, capture_output=True))
    return [
        {
            "name": f"`trial` on four {'real' if real else 'simulated'} markets, on two cores",
            "against": f"{LIMIT_SECONDS} s",
            "ratio": LIMIT_SECONDS / taken,
            "target": 1,
            "cold_seconds": taken,
        }
    ]
