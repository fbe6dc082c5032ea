"""The front page. Its numbers, and every word that depends on them, come from the tables."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import StrictUndefined, Template

from paperlib.errors import RunError

_POLICIES = ("Chain policy", "Exact policy")


def page(template: str, tables: Path) -> str:
    """The template, filled from the CSV files in a folder."""
    try:
        facts = _replication(tables) | _audit(tables) | _history(tables)
    except (OSError, LookupError, ValueError) as error:
        raise RunError(
            f"the summary cannot read the tables ({error}); restore them, or run `make notebooks`"
        ) from None
    return Template(template, undefined=StrictUndefined, trim_blocks=True).render(facts)


def _read(tables: Path, name: str) -> pd.DataFrame:
    """A table by its first column, without the quotes that keep a spreadsheet from calculating."""
    return pd.read_csv(tables / f"{name}.csv", index_col=0).replace("^'", "", regex=True)


def _replication(tables: Path) -> dict[str, Any]:
    card, claims = _read(tables, "scorecard"), _read(tables, "claims")
    if card["agrees"].isna().any():
        raise ValueError("the scorecard is of a changed scenario")
    headline = card.loc["horizon_performance"].query("strategy == 'dp' and statistic == 'mean'")
    return {
        "cells": card["agrees"],
        "policy_cells": _read(tables, "cross_validation")["agrees"],
        "orderings": _read(tables, "orderings").loc["All orders", "Where clear"],
        "verdicts": claims["Verdict"].tolist(),
        "headline": headline.query("months == 6 and cost == 0").iloc[0],
    }


def _audit(tables: Path) -> dict[str, Any]:
    markets = _read(tables, "audit_waterfall")
    gains, bounds = markets["Gain (bp)"], _read(tables, "exact_bounds")["Upper bound"]
    return {
        "ceiling": bounds.filter(regex="^Base, c = 0( bp)?$").item(),
        "ceilings": _read(tables, "audit_parameter_sets")["Best possible"].drop("Whole paths"),
        "at_true_prices": markets.loc["The model, at true prices", "Chain policy"],
        "gain_on_chain": gains["Its own chain"],
        "gain_at_true_prices": gains["The model, at true prices"],
    }


def _history(tables: Path) -> dict[str, Any]:
    periods = {
        years: _read(tables, f"backtest_{years.replace('-', '_')}")["Final wealth"]
        for years in ("2021-2023", "2000-2025")
    }
    shown = list(periods["2000-2025"].index.difference(["Myopic policy"], sort=False))
    gaps = _read(tables, "backtest_gaps_2000_2025").loc["Equal weight"]
    leads = {}
    for name in _POLICIES:
        lead, low, high = map(float, re.findall(r"[-+]?\d+\.\d+", gaps[name]))
        leads[name] = {"lead": lead, "low": low, "high": high}
    fixed = _read(tables, "backtest_decay").loc["Exact policy, decay fixed"].iloc[1:].astype(float)
    return {"wealth": pd.DataFrame(periods).loc[shown], "leads": leads, "fixed_decay": [*fixed]}
