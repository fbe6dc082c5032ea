"""Warnings about yields that read well but are unlikely: slips, fillers and mixed units."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bondmdp.files._labels import tenor_name

_FAR_FROM_ZERO_PCT = 0.3
_JUMP_PCT = 0.08  # on a flatter curve, a slip cannot be told from a day's move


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
    small, large = np.sort([sizes[:, :-1], sizes[:, 1:]], axis=0)  # NaN sorts last
    hundredfold = (large > 0.5) & (large > 50 * small) & (large < 200 * small)
    mostly = 2 * hundredfold.sum(axis=0) > np.isfinite(large).sum(axis=0)
    return [
        f"the {' and '.join(map(tenor_name, zeros.columns[at : at + 2]))} yields differ about a "
        "hundredfold on most dates. Check that all columns have the same units."
        for at in np.flatnonzero(mostly)[:1]
    ]


def _leaps(zeros: pd.DataFrame) -> list[str]:
    """A yield that moves as markets do not, but typing slips and changes of unit do."""
    values = zeros.to_numpy()
    small, large = np.sort(np.abs([values[:-1], values[1:]]), axis=0)
    leaps = (np.abs(np.diff(values, axis=0)) > 8) | (large > 2) & (large > 50 * small)
    leaps &= (np.diff(zeros.index) <= pd.Timedelta(days=35))[:, None]
    return [
        f"the {tenor_name(zeros.columns[column])} yield leaps from "
        f"{values[row, column]:.4g}% to {values[row + 1, column]:.4g}% on "
        f"{zeros.index[row + 1]:%Y-%m-%d} ({leaps.sum():,} such in all). Check the file's units."
        for row, column in np.argwhere(leaps)[:1]
    ]


def slipped(values: np.ndarray, short: np.ndarray) -> Iterator[tuple[int, int, bool]]:
    """Rows whose yields sit in the wrong columns, each with the adjacent row that shows it.

    Where a row gains or loses a blank at one end, a run of its yields then jumps to where their
    neighbours were. The third item is false where blanks come and go so often that it may be luck.
    """
    quoted, moves = ~np.isnan(values), np.diff(values, axis=0)
    changed = (quoted[1:] != quoted[:-1]).any(axis=1)
    usual = np.median(np.nanmean(abs(moves[~changed]), axis=1)) if not changed.all() else 0
    for at in np.flatnonzero(changed & (abs(moves) > _JUMP_PCT).any(axis=1)):
        # The suspect has fewer yields, or else its blanks at the end.
        row, other = sorted((at, at + 1), key=lambda r: (quoted[r].sum(), [*quoted[r, ::-1]]))
        ours, theirs = np.flatnonzero(quoted[row]), np.flatnonzero(quoted[other])
        if ours[0] == theirs[0] and ours[-1] == theirs[-1]:
            continue
        lost = len(theirs) - len(ours)
        swapped = not lost and changed[max(at - 3, 0) : at + 4].sum() == 1  # one tenor for another
        for gap in range(len(ours) if lost else 1):
            homes = np.delete(theirs, slice(gap, gap + lost))  # where the yields would belong
            moved, misses = homes != ours, values[row, ours] - values[other, homes]
            jumps = abs(moves[at, ours[moved & quoted[other, ours]]])
            enough = 1 if short[row] else 3
            if len(jumps) < enough or jumps.sum() < _JUMP_PCT * max(len(jumps), 3):
                continue
            worst = max(abs(misses[part]).mean() for part in (moved, ~moved) if part.any())
            # After a month the whole curve has moved, but it keeps its shape.
            same_shape = swapped and np.nanstd(moves[at]) > 2 * misses.std()
            if same_shape or jumps.mean() > max(4 * usual, (3 if lost else 2) * worst):
                yield int(row), int(other), short[row] or swapped or changed.sum() <= 4
                break
