"""Zero yields from par yields, for many dates at once."""

import numpy as np

PERIODS = {"annual": 1, "semiannual": 2}


def par_to_zero(maturity_years: np.ndarray, par_pct: np.ndarray, per_year: int = 2) -> np.ndarray:
    r"""Continuously compounded zero yields, in percent, at which every par bond costs 1.

    `maturity_years` (tenors,) is increasing. `par_pct` (dates, tenors) has NaN where a tenor is
    not quoted, and so has the result; it also has NaN where no curve can price the bond at 1.

    The bond of maturity $\tau$ and yield $y$ pays at $t_k$, counted back from $\tau$ in steps of
    1 / `per_year`. Its first period may be short, so a bill earns simple interest:

    $$1 = y \sum_k (t_k - t_{k-1}) e^{-z(t_k) t_k} + e^{-z(\tau) \tau}.$$

    $z$ is linear between a date's quoted tenors and flat before the first. Each tenor in turn
    then leaves one unknown, which Newton's method finds.
    """
    tenors, par = np.asarray(maturity_years, float), np.asarray(par_pct, float) / 100
    # A tenor that a date skips is filled in on the line, so that all dates share one grid.
    curve, solved = np.zeros(par.shape), np.zeros(par.shape, bool)
    previous = np.full(len(par), -1)
    for at, tenor in enumerate(tenors):
        rows = np.flatnonzero(~np.isnan(par[:, at]))
        nodes, last = tenors[: at + 1], previous[rows, None]
        # On the grid, z = known + share * (the unknown zero yield).
        span = np.where(last < 0, 1, tenor - tenors[last])
        share = np.where(last < 0, 1, np.clip((nodes - tenors[last]) / span, 0, 1))
        known = np.where(share > 0, curve[rows[:, None], last] * (1 - share), curve[rows, : at + 1])

        times = (tenor - np.arange(np.ceil(tenor * per_year - 1e-9)) / per_year)[::-1]
        flows = par[rows, at, None] * np.diff(times, prepend=0)
        flows[:, -1] += 1
        exponent = np.array([np.interp(times, nodes, unit) for unit in np.eye(at + 1)]) * times
        with np.errstate(all="ignore"):
            zero = _solve(flows * np.exp(-known @ exponent), share @ exponent, par[rows, at])
        good = np.isfinite(zero)
        curve[rows[good], : at + 1] = (known + share * zero[:, None])[good]
        solved[rows[good], at], previous[rows[good]] = True, at
    return np.where(solved, 100 * curve, np.nan)


def _solve(values: np.ndarray, slopes: np.ndarray, zero: np.ndarray) -> np.ndarray:
    """For each row, the z at which the sum of values * exp(-slopes * z) is 1, or NaN."""
    moving = slopes.any(axis=0)
    owed = 1 - values[:, ~moving].sum(axis=1)
    values, slopes = values[:, moving], slopes[:, moving]
    for _ in range(50):
        present = values * np.exp(-slopes * zero[:, None])
        error = present.sum(axis=1) - owed
        # A row stops by itself, so that no date's digits depend on the other dates.
        unsettled = np.abs(error) > 1e-13
        if not unsettled.any():
            break
        zero = zero + np.where(unsettled, error / (present * slopes).sum(axis=1), 0)
    return np.where((np.abs(error) < 1e-11) & (owed > 0), zero, np.nan)
