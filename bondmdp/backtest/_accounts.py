"""Where a strategy's return came from."""

import numpy as np

from bondmdp.market.forecast import SOURCES

PARTS = (*SOURCES, "cost")


def accounts(
    growth: np.ndarray,
    weights: np.ndarray,
    durations: np.ndarray,
    sources: np.ndarray,
    observed: np.ndarray,
) -> dict[str, np.ndarray]:
    """A ledger's columns `duration_years` and `PARTS`, for the months that are `observed`.

    The return since the last row is carry + roll_down + rate_move - cost.

    Args:
        growth: What 1 has become before each month's trade, and once more at the end.
        weights: After each month's trade: (months, holdings).
        durations: Of each holding, likewise.
        sources: What 1 in each holding gains in each month: (months, 3, holdings).
        observed: Whether each month has a row.
    """
    gains = (weights[:, None] * sources).sum(axis=2)
    invested = growth[1:] / (1 + gains.sum(axis=1))
    money = np.column_stack([invested[:, None] * gains, growth[:-1] - invested])
    rows = np.flatnonzero(observed)
    earlier = growth[rows[:-1], None]
    shares = np.add.reduceat(money, rows)[:-1] / np.where(earlier > 0, earlier, np.inf)
    shares = np.vstack([np.zeros(len(PARTS)), shares])
    return {"duration_years": (weights * durations).sum(axis=1)[rows]} | dict(zip(PARTS, shares.T))
