"""The paper's cells for many seeds: from a sweep of notebook 12, or the one that ships."""

import io
import tomllib
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from paperlib._files import write_atomically
from paperlib.errors import InputError
from paperlib.exhibits import cell_name
from paperlib.published import published
from paperlib.scenario import Scenario

_DATA = Path(str(files("paperlib") / "data"))
_STORED, _FORMAT = _DATA / "seed_sweep.npz", 1


@dataclass(frozen=True, eq=False)
class SweptCells:
    """A scenario, and its `published.cells_by_seed`: a row for each cell, a column a seed."""

    scenario: Scenario
    by_seed: pd.DataFrame


def swept_cells(folder: str | Path | None = None) -> SweptCells:
    """The cells in the folder of a sweep or, by default, those of the 200 seeds that ship."""
    if folder is None:
        with np.load(_STORED) as stored:
            scenario = Scenario(**tomllib.loads(str(stored["scenario"])))
            return SweptCells(scenario, pd.DataFrame(stored["values"], columns=stored["seeds"]))

    from paperlib.batch._grid import points
    from paperlib.batch.sweep import read_sweep

    sweep = read_sweep(folder)
    point, *others = points(sweep.grid)
    if others:
        raise InputError(f"{folder}: has {1 + len(others)} points; sweep one, with no [grid]")
    values = sweep.results().pivot(index=["strategy", "statistic"], columns="seed", values="value")
    names = [(cell.strategy, cell_name(cell)) for cell in published().itertuples()]
    if not set(names) <= set(values.index):
        raise InputError(f'{folder}: lacks some of the paper\'s cells; sweep notebook = "12"')
    return SweptCells(sweep.scenario.replace(**point), values.loc[names].reset_index(drop=True))


def printed_decimals() -> np.ndarray:
    """How many decimals the paper prints for each row of `published()`."""
    text = pd.read_csv(_DATA / "published.csv", dtype=str)["published"]
    return np.array([len(number.partition(".")[2]) for number in text])


def _store(cells: SweptCells) -> None:
    """Replace the cells that ship. For scripts/sweep_seeds.py."""
    packed = io.BytesIO()
    np.savez_compressed(
        packed,
        format=_FORMAT,
        scenario=cells.scenario.to_toml(),
        seeds=cells.by_seed.columns.to_numpy(np.int64),
        values=cells.by_seed.to_numpy(np.float64),
    )
    write_atomically(_STORED, packed.getvalue())
