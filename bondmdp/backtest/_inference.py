"""Estimates with errors that allow for autocorrelation.

Each statistic is written as the mean of a monthly series, its *influence*: the estimate, plus what
that month does to it. One routine then gives every error, and series of several markets can be
added month by month, which keeps their correlation.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import t as student

FEWEST_RETURNS = 12


def robust_mean(series: Any, least_lags: int = 0) -> tuple[float, float, float, float]:
    """A series' mean, its Newey-West standard error, and the two ends of a 95% interval.

    The lags are the larger of `least_lags` and 4 (n / 100)^(2/9), and at most n / 4. An error
    estimated with many lags is itself noisy, so the interval uses Student's t with
    1.5 n / (lags + 1) degrees of freedom, which is what Bartlett weights leave.
    """
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    values = np.asarray(series, dtype=float)
    n, mean = len(values), float(values.mean()) if len(values) else np.nan
    if n < FEWEST_RETURNS:
        return mean, np.nan, np.nan, np.nan
    spread = S_hac_simple(values - mean, _lags(n, least_lags)).item()
    error = float(np.sqrt(max(spread, 0) / (n * (n - 1))))
    reach = error * float(student.ppf(0.975, _freedom(n, least_lags)))
    return mean, error, mean - reach, mean + reach


def _lags(n: int, least: int) -> int:
    return min(max(least, int(4 * (n / 100) ** (2 / 9))), n // 4)


def _freedom(n: int, least_lags: int) -> float:
    return 1.5 * n / (_lags(n, least_lags) + 1)


def monthly_returns(growth: pd.DataFrame) -> pd.DataFrame:
    """Indexed by the month in which they end. A return across a missing month is left out."""
    months = growth.index.to_period("M")
    returns = (growth / growth.shift() - 1).set_axis(months)
    return returns[1:][np.diff(months.asi8) == 1]


def alpha_bp(returns: pd.Series, ladder: pd.Series, short: pd.Series) -> pd.Series:
    """The influence of the intercept of `returns - short` on `ladder - short`, in bp a year."""
    own, market = returns - short, ladder - short
    moves = market - market.mean()
    slope = moves / max((moves**2).mean(), 1e-20)
    left = own - (slope * own).mean() * market
    return 12e4 * (left - (left - left.mean()) * market.mean() * slope)


def sharpe(excess: pd.Series) -> pd.Series:
    """The influence of the yearly Sharpe ratio. That of a return with no risk is undefined."""
    scaled = excess / (excess.std(ddof=0) if excess.std(ddof=0) > 1e-12 else np.nan)
    ratio = scaled.mean()
    return np.sqrt(12) * (scaled - ratio * ((scaled - ratio) ** 2 - 1) / 2)


def volatility_bp(returns: pd.Series) -> pd.Series:
    """The influence of the yearly standard deviation."""
    squares = (returns - returns.mean()) ** 2
    return 1e4 * np.sqrt(12) * (squares + squares.mean()) / (2 * np.sqrt(squares.mean()) + 1e-300)


def pool(alphas: pd.DataFrame, least_lags: int = 0, compared: int = 1) -> dict[str, float]:
    """One alpha from the influences of many markets, as months by markets.

    Every month of every market counts equally. A month's markets are added up before the error is
    found (Driscoll and Kraay), so markets that move together count as fewer. `p_gain` is one-sided.
    The `joint_` interval holds for all the strategies `compared` at once (Bonferroni).
    """
    alphas = alphas.dropna(how="all").sort_index()
    counts, n = alphas.count(axis=1), len(alphas)
    mean = alphas.sum().sum() / counts.sum()
    _, error, low, high = robust_mean(
        mean + (alphas - mean).sum(axis=1) / counts.mean(), least_lags
    )
    freedom = _freedom(n, least_lags)
    reach = error * student.ppf(1 - 0.025 / compared, freedom)
    found = {
        "alpha_bp": mean,
        "alpha_std_error_bp": error,
        "alpha_low_bp": low,
        "alpha_high_bp": high,
        "joint_low_bp": mean - reach,
        "joint_high_bp": mean + reach,
        "p_gain": student.sf(mean / error, freedom) if error > 1e-9 else np.nan,
    }
    return {key: float(value) for key, value in found.items()}
