"""Warnings about yields that read well but are unlikely: slips, fillers and mixed units."""

import numpy as np
import pandas as pd

from bondmdp.files._labels import tenor_name

_FAR_FROM_ZERO_PCT = 0.3


def suspects(zeros: pd.DataFrame) -> list[str]:
    """The first case of each kind, in a table of dates by maturities."""
    return [f"Warning: {found}" for check in (_fillers, _scales, _leaps) for found in check(zeros)]


def _fillers(zeros: pd.DataFrame) -> list[str]:
    """A spreadsheet's formula turns a blank into 0. A true 0 has a neighbour that is near 0."""
    nothing = np.abs(zeros.to_numpy()) < 1e-9
    if not nothing.any():
        return []
    sizes = zeros.abs().mask(nothing)
    around = [fill(axis=axis).to_numpy() for fill in (sizes.ffill, sizes.bfill) for axis in (0, 1)]
    lone = nothing & (np.fmin.reduce(around) > _FAR_FROM_ZERO_PCT)
    return [
        f"the {tenor_name(zeros.columns[column])} yield is exactly 0 on "
        f"{zeros.index[row]:%Y-%m-%d}, unlike those around it ({lone.sum():,} such in all). If it "
        "is missing, leave the cell empty."
        for row, column in np.argwhere(lone)[:1]
    ]


def _scales(zeros: pd.DataFrame) -> list[str]:
    """A tenor that is mostly a hundredth of the next one is in other units."""
    sizes = np.abs(zeros.to_numpy())
    small, large = _ordered(sizes[:, :-1], sizes[:, 1:])
    hundredfold = (large > 0.5) & (large > 50 * small) & (large < 200 * small)
    mostly = 2 * hundredfold.sum(axis=0) > np.isfinite(small).sum(axis=0)
    return [
        f"the {' and '.join(map(tenor_name, zeros.columns[at : at + 2]))} yields differ about a "
        "hundredfold on most dates. Check that all columns have the same units."
        for at in np.flatnonzero(mostly)[:1]
    ]


def _leaps(zeros: pd.DataFrame) -> list[str]:
    """A yield that moves as markets do not, but typing slips and changes of unit do."""
    values = zeros.to_numpy()
    small, large = _ordered(np.abs(values[:-1]), np.abs(values[1:]))
    leaps = (np.abs(np.diff(values, axis=0)) > 8) | (large > 2) & (large > 50 * small)
    leaps &= (np.diff(zeros.index) <= pd.Timedelta(days=35))[:, None]
    return [
        f"the {tenor_name(zeros.columns[column])} yield leaps from "
        f"{values[row, column]:.4g}% to {values[row + 1, column]:.4g}% on "
        f"{zeros.index[row + 1]:%Y-%m-%d} ({leaps.sum():,} such in all). Check the file's units."
        for row, column in np.argwhere(leaps)[:1]
    ]


def _ordered(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.minimum(one, other), np.maximum(one, other)
