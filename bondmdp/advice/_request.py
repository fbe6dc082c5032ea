"""The options of `advise`, checked."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from bondmdp.advice._outlook import OWN, VIEWS
from bondmdp.market.exposure import BASEL_BP
from bondmdp.market.observed import window
from bondmdp.methods.convex._scenario import require_convex_method
from paperlib.errors import InputError, suggest
from paperlib.scenario import Scenario


def with_options(
    scenario: Scenario | None,
    risk_aversion: float | None,
    cost_bp: float | None,
    duration_years: tuple[float, float] | None,
    max_turnover: float | None,
) -> Scenario:
    """The scenario, or the paper's, with those that are given in place of its own."""
    changes: dict[str, Any] = {}
    for flag, key, value, most in (
        ("--risk-aversion", "risk_aversion", risk_aversion, 50),
        ("--cost-bp", "cost", cost_bp, 4999),
        ("--max-turnover", "max_turnover", max_turnover, 2),
    ):
        if value is not None:
            if not 0 <= value <= most:
                share = " (0.2 is a fifth of the value)" * (key == "max_turnover")
                raise InputError(f"{flag}: give a number from 0 to {most}{share}, not {value:g}")
            changes[key] = value / 1e4 if key == "cost" else value
    if duration_years is not None:
        if np.shape(duration_years) != (2,) or not 0 <= duration_years[0] <= duration_years[1]:
            raise InputError("--duration: give the least and then the most, in years, as 2:4")
        changes |= zip(
            ("min_duration_years", "max_duration_years"), np.minimum(duration_years, 100)
        )
    scenario = (scenario or Scenario()).replace(**changes)
    require_convex_method(scenario.replace(bank={}, regimes={}, drawdown_penalty=0))
    return scenario


def valuation_day(
    zeros: pd.DataFrame, as_of: str | datetime.date | None
) -> tuple[pd.DataFrame, datetime.date | None]:
    """The curves that were known on that day, and the day."""
    zeros = window(zeros)
    if as_of is None:
        return zeros, None
    try:
        day = datetime.date.fromisoformat(str(as_of)[:10])
    except ValueError:
        raise InputError(f"--as-of {as_of}: not a date; write it as 2024-01-31") from None
    if (first := zeros.index[0].date()) > day:
        raise InputError(f"--as-of {day}: the curves start on {first}; choose a later day")
    return zeros[zeros.index.date <= day], day


def chosen_view(view: str | pd.Series) -> tuple[str, pd.Series | None]:
    """The view's name, and the curve of a user's own."""
    if isinstance(view, str):
        if view not in VIEWS:
            raise InputError(f"view: {view!r} is unknown; {suggest(view, VIEWS)}")
        return view, None
    try:
        later = pd.Series(view, dtype=float).dropna().rename(float).sort_index()
    except (TypeError, ValueError):
        later = pd.Series()
    if later.empty or later.index[0] <= 0 or later.abs().max() > 100:
        raise InputError("view: give zero yields in percent, by maturity in years")
    return OWN, later


def basel_currency(chosen: str | None, of_holdings: str | None, warnings: list[str]) -> str:
    """The currency whose shocks apply."""
    if chosen and chosen not in BASEL_BP:
        raise InputError(f"currency: {chosen!r} is unknown; {suggest(chosen, BASEL_BP)}")
    if not chosen and of_holdings and of_holdings not in ("$", *BASEL_BP):
        warnings.append(f"Basel's shocks for {of_holdings} are not known, so those of USD are used")
    return chosen or (of_holdings if of_holdings and of_holdings in BASEL_BP else "USD")
