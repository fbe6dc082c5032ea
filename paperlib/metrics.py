"""The statistics of an outcome, and of the gap between two (the paper's section 4.1)."""

import numpy as np

from paperlib.simulate import Outcome

_BLOCK = 16_384  # paths at a time, so that they stay in cache


def max_drawdown_pct(wealth: np.ndarray) -> np.ndarray:
    """Each path's largest fall from a running peak, from wealth shaped (dates, paths)."""
    lowest = np.ones(wealth.shape[1])
    for start in range(0, len(lowest), _BLOCK):
        paths = slice(start, start + _BLOCK)
        peak = wealth[0, paths].copy()
        for row in wealth[1:, paths]:
            np.maximum(peak, row, out=peak)
            np.minimum(lowest[paths], row / peak, out=lowest[paths])
    return 100 * (1 - lowest)


def std_error(sample: np.ndarray) -> float:
    """The standard error of the mean of independent draws; NaN for a single one."""
    return float(np.std(sample, ddof=1) / np.sqrt(len(sample))) if len(sample) > 1 else np.nan


def _quantiles(sample: np.ndarray, *falling_levels: float) -> list[float]:
    """As `np.quantile`, which is several times slower since it selects several ranks at once."""
    below, found = sample.copy(), []
    for level in falling_levels:
        rank, fraction = divmod(level * (len(sample) - 1), 1)
        upper = min(int(rank) + 1, len(sample) - 1)
        below.partition(upper)
        below = below[: upper + 1]
        high, low = below[upper], below[: max(upper, 1)].max()
        step = high - low
        found.append(low + step * fraction if fraction < 0.5 else high - step * (1 - fraction))
    return found


def statistics(outcome: Outcome) -> dict[str, float]:
    """Terminal wealth, drawdown and trading, averaged over paths.

    `std_error` is that of the mean, over these paths only. `turnover` and `cost_paid` add up
    shares of the wealth at each date. The `_wealth` pair add up money, as the paper does.
    """
    final, before = outcome.wealth[-1], outcome.wealth[:-1]
    median, q5 = _quantiles(final, 0.5, 0.05)
    n = len(final)
    return {
        "mean": float(final.mean()),
        "std_error": std_error(final),
        "median": float(median),
        "q5": float(q5),
        "drawdown_pct": float(max_drawdown_pct(outcome.wealth).mean()),
        "turnover": float(outcome.turnover.sum() / n),
        "cost_paid": float(outcome.cost_paid.sum() / n),
        "turnover_wealth": float(np.einsum("tp,tp->", outcome.turnover, before) / n),
        "cost_paid_wealth": float(np.einsum("tp,tp->", outcome.cost_paid, before) / n),
    }


def paired_gap(outcome: Outcome, benchmark: Outcome) -> tuple[float, float]:
    """The mean lead in terminal wealth, path by path, and its standard error; both in points."""
    lead = 100 * (outcome.wealth[-1] - benchmark.wealth[-1])
    return float(lead.mean()), std_error(lead)


def t_value(gap: float, error: float) -> float:
    """A gap in standard errors; 0 where the two strategies did the same on every path."""
    return gap / error if error > 1e-12 else 0.0 if abs(gap) < 1e-9 else np.nan
