"""Observed zero curves: one for each month, and the yields and prices that they imply."""

import re
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib.bonds import zero_price
from paperlib.errors import InputError

Month: TypeAlias = str | pd.Period


def parse_month(month: Month, key: str) -> pd.Period:
    """A month written as "2021-03". `key` names it in the error."""
    match = re.fullmatch(r"([12]\d{3})-(0?[1-9]|1[0-2])", str(month).strip())
    if not match:
        raise InputError(f"{key}: cannot read {str(month)!r} as a month; write it like 2021-03")
    return pd.Period(year=int(match[1]), month=int(match[2]), freq="M")


def window(
    zeros: pd.DataFrame, start: Month | None = None, end: Month | None = None
) -> pd.DataFrame:
    """The dates with data from the month `start` to the month `end`, both included, sorted."""
    if not isinstance(zeros, pd.DataFrame) or not isinstance(zeros.index, pd.DatetimeIndex):
        raise InputError("curves: give dates by maturities in years, as in read_curves(file).zeros")
    zeros = zeros.dropna(how="all").sort_index().sort_index(axis=1)
    if zeros.empty:
        raise InputError("curves: there are no yields")
    months = zeros.index.to_period("M")
    first = months[0] if start is None else parse_month(start, "--from")
    last = months[-1] if end is None else parse_month(end, "--to")
    kept = zeros[(months >= first) & (months <= last)].dropna(how="all", axis=1)
    if kept.empty:
        raise InputError(
            f"no curves from {first} to {last}: the data run from {months[0]} to {months[-1]}; "
            "change --from or --to"
        )
    return kept


def month_ends(zeros: pd.DataFrame) -> pd.DataFrame:
    """Each month's last curve, under the date on which it was observed.

    A date with half or fewer of the tenors of its month's fullest date is passed over. So is a
    month that lacks its last five weekdays, if the data is daily or weekly or the month before
    ended under three weeks earlier: it would not be a whole step. The choice for a month depends on
    no later month.
    """
    zeros = window(zeros)
    months, tenors = zeros.index.to_period("M"), zeros.count(axis=1)
    full = zeros[2 * tenors > tenors.groupby(months).transform("max")]
    last = full[~full.index.to_period("M").duplicated(keep="last")]
    days = last.index.to_numpy().astype("datetime64[D]")
    weekdays_left = np.busday_count(days + 1, (days.astype("datetime64[M]") + 1).astype(days.dtype))
    frequent = (tenors.groupby(months).size().rolling(2, min_periods=1).max() > 2).to_numpy()
    early = np.append(False, np.diff(days) < np.timedelta64(21, "D"))
    ends = last[~((frequent | early) & (weekdays_left >= 5))]
    if ends.empty:
        raise InputError(
            f"too short a sample: the curves of {zeros.index[0]:%Y-%m-%d} to "
            f"{zeros.index[-1]:%Y-%m-%d} reach no month's end; give more months"
        )
    return ends


def latest_curve(zeros: pd.DataFrame) -> pd.Series:
    """The last curve, named by its date. A date with only a few of the usual tenors is not one."""
    zeros = window(zeros)
    tenors = zeros.count(axis=1)
    usual = tenors[tenors.index >= tenors.index[-1] - pd.Timedelta(days=366)].max()
    return zeros[2 * tenors > usual].iloc[-1].dropna()


def every_month(ends: pd.DataFrame) -> pd.DataFrame:
    """Month ends with a row for each calendar month, so that a missing month is a row of NaN."""
    months = ends.index.to_period("M")
    return ends.set_axis(months).reindex(pd.period_range(months[0], months[-1], name="month"))


def observed_yields(curve: pd.Series, maturity_years: ArrayLike) -> np.ndarray:
    """One date's zero yields in percent: linear between its tenors, and flat beyond them."""
    known = curve.dropna()
    years = np.asarray(maturity_years, dtype=float)
    return np.interp(years, known.index.to_numpy(float), known.to_numpy(float))


def observed_prices(curve: pd.Series, maturity_years: ArrayLike) -> np.ndarray:
    """The price of 1 paid at each maturity, on one date's curve. What is already due is worth 1."""
    years = np.maximum(maturity_years, 0.0)
    return zero_price(observed_yields(curve, years), years)


def longest_tenor_needed(zeros: pd.DataFrame, maturity_years: ArrayLike) -> float:
    """How far a fit for these bonds should reach: to 10 years, the longest bond, and three tenors.

    The far end of a curve has a shape of its own, which three factors fit at the near end's cost.
    """
    tenors = zeros.iloc[-1].dropna().index.to_numpy(float)
    covering = max(int(np.searchsorted(tenors, np.max(maturity_years))), 2)
    return max(10.0, float(tenors[min(covering, len(tenors) - 1)]))
