"""Sixty years of daily curves read in two seconds, from files made here."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _timing import best_seconds, peak_mb

from bondmdp.files.curves import read_curves

LIMIT_SECONDS = 2
DAYS = pd.bdate_range("1965-01-01", "2024-12-31", name="Date")
TREASURY_MONTHS = np.array([1, 2, 3, 4, 6, 12, 24, 36, 60, 84, 120, 240, 360])


def _yields(years: np.ndarray, seed: int) -> np.ndarray:
    """A level that wanders between 1% and 9%, a slope, and noise so that few values repeat."""
    rng = np.random.default_rng(seed)
    level = 5 + 4 * np.sin(rng.normal(0, 0.015, (len(DAYS), 1)).cumsum(axis=0))
    return level - np.exp(-years / 3) + rng.normal(0, 0.01, (len(DAYS), len(years)))


def write_fed(path: Path) -> None:
    """The Fed's layout: notes, 100 columns, and a row of NA for each holiday."""
    years, rng = np.arange(1, 31), np.random.default_rng(0)
    table = {f"BETA{at}": rng.normal(size=len(DAYS)) for at in range(4)}
    for seed, code in enumerate(["SVEN1F", "SVENF", "SVENPY", "SVENY"]):
        tenors = np.array([1, 4, 9]) if code == "SVEN1F" else years
        table |= dict(zip((f"{code}{n:02}" for n in tenors), _yields(tenors, seed).round(4).T))
    frame = pd.DataFrame(table | {"TAU1": table["BETA0"], "TAU2": -999.99}, DAYS)
    frame.iloc[::26] = np.nan
    path.write_text("Note: simulated.\n\n" + frame.to_csv(na_rep="NA", lineterminator="\n"))


def write_treasury(path: Path) -> None:
    """The Treasury's layout: par yields, newest first, with tenors that come and go."""
    names = [f"{n} Mo" if n < 12 else f"{n // 12} Yr" for n in TREASURY_MONTHS]
    frame = pd.DataFrame(_yields(TREASURY_MONTHS / 12, 0).round(2), DAYS, names)
    frame.loc[:"2000", "1 Mo"] = frame.loc["2002":"2005", "30 Yr"] = np.nan
    frame[::-1].to_csv(path, date_format="%m/%d/%Y")


def _row(name: str, path: Path) -> dict:
    command = [sys.executable, "-m", "bondmdp", "curves", str(path)]
    ours, whole = best_seconds(
        lambda: read_curves(path),
        lambda: subprocess.run(command, check=True, capture_output=True),
        rounds=3,
    )
    return {
        "name": f"Read sixty years of daily curves: {name}",
        "against": f"{LIMIT_SECONDS} s",
        "ratio": LIMIT_SECONDS / ours,
        "target": 1,
        "seconds": ours,
        "command_seconds": whole,
        "peak_mb": peak_mb(lambda: read_curves(path)),
        "note": f"The file has {path.stat().st_size / 1e6:.0f} MB. With start-up and printing, "
        f"`bondmdp curves` takes {whole:.1f} s.",
    }


def run() -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        fed, treasury = Path(folder, "fed.csv"), Path(folder, "treasury.csv")
        write_fed(fed)
        write_treasury(treasury)
        return [_row("the Fed's 100 columns", fed), _row("par yields, bootstrapped", treasury)]
