"""Attempts to break a trial's finding: harder rules, other curves, and markets with no signal.

They take some minutes, so those of the four markets in docs/trial.md are stored.
"""

import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import expm

from bondmdp.backtest._inference import alpha_bp, monthly_returns, pool
from bondmdp.backtest._running import longest_fitted
from bondmdp.backtest._trial import Trial, trial
from bondmdp.backtest.design import Design
from bondmdp.market._two_step import cross_sections
from bondmdp.market.observed import month_ends
from paperlib._files import write_atomically
from paperlib.nelson_siegel import loadings
from paperlib.scenario import Model
from paperlib.seeds import stream

STORED = Path(__file__).with_name("stored")
AS_DESIGNED = "As designed"
Markets = Mapping[str, pd.DataFrame]

# Monthly shocks of about the size and correlation of real ones.
_SHOCKS = Model(volatility=(0.28, 0.36, 0.7), correlation=((1, -0.6, 0), (-0.6, 1, 0), (0, 0, 1)))
_DECAY, _START, _TOGETHER = 0.7308, (5.0, -1.5, 0.0), 0.6


class Evidence(NamedTuple):
    """A trial, and each attempt on it.

    Attributes:
        by_market: `Trial.by_market()`, as designed.
        pooled: `Trial.pooled()`, for each variant.
        returns: By variant, market and month: those of each strategy, and of the "short" bond.
    """

    by_market: pd.DataFrame
    pooled: pd.DataFrame
    returns: pd.DataFrame

    @classmethod
    def gather(cls, markets: Markets, design: Design, workers: int = 1) -> "Evidence":
        """Run every variant."""
        runs = {
            name: trial(curves, rules, workers=workers, progress=True)
            for name, curves, rules in variants(markets, design)
        }
        return cls(
            runs[AS_DESIGNED].by_market(),
            pd.concat({name: run.pooled() for name, run in runs.items()}, names=["variant"]),
            pd.concat({name: returns_of(run) for name, run in runs.items()}, names=["variant"]),
        )

    @classmethod
    def stored(cls) -> "Evidence":
        """The frozen design in the US, Japan, Germany and the UK."""
        return cls(
            *(pd.read_parquet(STORED / f"{name}.parquet").astype(float) for name in cls._fields)
        )


def stored_null_trials() -> pd.DataFrame:
    """`null_trial` of the frozen design, by fit error, delay and seed."""
    return pd.read_parquet(STORED / "null.parquet").astype(float).sort_index()


def store(name: str, table: pd.DataFrame) -> None:
    """Keep a table with the package, in single precision."""
    file = io.BytesIO()
    table.astype("float32").to_parquet(file, compression="zstd", use_dictionary=False)
    write_atomically(STORED / f"{name}.parquet", file.getvalue())


def variants(markets: Markets, design: Design) -> Iterator[tuple[str, Markets, Design]]:
    """Each attempt's name, curves and rules."""
    yield AS_DESIGNED, markets, design
    alone, cost = design.replace(strategies=[design.primary]), design.scenario.portfolio.cost
    for dearer in np.multiply(cost, [2, 4]):
        yield f"Costs of {1e4 * dearer:g} bp", markets, alone.replace(cost=dearer)
    late = alone.replace(delay_months=1)
    yield "A month-old curve", markets, late
    few = {name: zeros.filter([2.0, 5.0, 10.0], axis=1) for name, zeros in markets.items()}
    yield "Only 2, 5 and 10 years", few, alone.replace(maturities=[2, 5, 10])
    smooth = {name: three_factor_curves(zeros, design) for name, zeros in markets.items()}
    yield "Three-factor curves", smooth, alone
    yield "Three-factor curves, a month old", smooth, late
    free = design.replace(strategies=[design.primary, "fitted"], duration_band_years=100)
    yield "No duration band", markets, free
    yield "No band, no risk aversion", markets, free.replace(risk_aversion=0)


def returns_of(result: Trial) -> pd.DataFrame:
    """By market and month: each strategy's return, and the short bond's."""
    tables = {}
    for name, run in result.markets.items():
        assert run.yardsticks is not None
        returns = monthly_returns(run.growth.assign(short=run.yardsticks["short"]))
        tables[name] = returns.set_axis(returns.index.to_timestamp(how="end").normalize())
    return pd.concat(tables, names=["market", "month"]).rename_axis(columns=None)


def pooled_alpha(returns: pd.DataFrame, strategy: str, least_lags: int = 0) -> dict[str, float]:
    """A trial's pooled alpha and its error, from any rows of `returns_of`."""
    alphas = {
        market: alpha_bp(rows[strategy], rows["ladder"], rows["short"]).droplevel("market")
        for market, rows in returns.groupby("market")
    }
    return pool(pd.DataFrame(alphas), least_lags)


def three_factor_curves(zeros: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Each month's curve, less all that level, slope and curvature cannot express."""
    ends = month_ends(zeros).loc[:, : longest_fitted(design)]
    years = ends.columns.to_numpy(float)
    factors = cross_sections(ends.to_numpy(float), years, design.decay)
    return 0 * ends + factors @ loadings(years, design.decay).T


def unpredictable_markets(
    count: int, months: int, seed: int, tenor_months: range = range(12, 121, 12)
) -> dict[str, pd.DataFrame]:
    """Correlated markets in which every bond, in every month, is expected to earn the short rate.

    The factors are Nelson-Siegel's in their arbitrage-free form, and risk earns no premium. A steep
    curve is then a true forecast of a rise, which takes away exactly its extra yield.
    """
    transition = expm(-_DECAY / 12 * np.array([[0, 0, 0], [0, 1, -1], [0, 0, 1]]))
    scale, slopes, levels = _SHOCKS.shock_scale, [np.zeros(3)], [0.0]
    for _ in range(tenor_months[-1]):  # a log price is level + slope @ factors
        levels.append(levels[-1] + np.sum((slopes[-1] @ scale) ** 2) / 2)
        slopes.append(slopes[-1] @ transition - np.array([1, 1, 0]) / 1200)
    draws = stream(seed, "unpredictable").standard_normal((months, 1 + count, 3))
    shocks = (np.sqrt(_TOGETHER) * draws[:, :1] + np.sqrt(1 - _TOGETHER) * draws[:, 1:]) @ scale.T
    factors = [np.tile(_START, (count, 1))]
    for shock in shocks[1:]:
        factors.append(factors[-1] @ transition.T + shock)
    years, dates = np.divide(tenor_months, 12), pd.date_range("2000-01", periods=months, freq="ME")
    prices = np.array(factors) @ np.array(slopes)[tenor_months].T + np.array(levels)[tenor_months]
    return {f"m{k}": pd.DataFrame(-100 * prices[:, k] / years, dates, years) for k in range(count)}


def null_trial(design: Design, seed: int, noise_bp: float = 0) -> dict[str, float]:
    """The primary test on two unpredictable markets of 15 years, after and before costs.

    `noise_bp` adds a fresh error to every yield, as a poor fit of the curve would.
    """
    markets, rng = (
        unpredictable_markets(2, design.training_months + 180, seed),
        stream(seed, "noise"),
    )
    noisy = {name: z + rng.normal(0, noise_bp / 100, z.shape) for name, z in markets.items()}
    result = trial(noisy, design.replace(strategies=[design.primary]))
    net, lags = returns_of(result), design.scenario.portfolio.months
    costs = pd.concat([run.by_date("cost")[1:] for run in result.markets.values()])
    gross = net.assign(**{name: net[name] + costs[name].to_numpy() for name in costs})
    found = {"": pooled_alpha(net, design.primary, lags)}
    found["gross_"] = pooled_alpha(gross, design.primary, lags)
    keys = "alpha_bp", "alpha_std_error_bp", "p_gain"
    return {prefix + key: one[key] for prefix, one in found.items() for key in keys}
