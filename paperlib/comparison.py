"""The paper's tables in its own layout, with our numbers beside the published ones."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from paperlib import plots
from paperlib.experiment import Runs
from paperlib.published import (
    DESIGN,
    average_cells,
    long_horizon,
    read_cells,
    table_cells,
    unscored,
)
from paperlib.study import Study
from paperlib.tables import number, plus_minus

_Columns = Mapping[str, list[str]] | None
# Each table's row headings, the headings that together name a column, and its caption.
_LAYOUTS = {
    "horizon_performance": (["Horizon", "Strategy"], ["Statistic"], "Terminal wealth and its risk"),
    "horizon_comparison": (["Strategy"], ["Statistic", "Horizon"], "Two horizons compared"),
    "trading_activity": (["Cost"], ["Statistic"], "The policy's trading, by cost"),
    "volatility_c001": (["Volatility", "Strategy"], ["Statistic"], "Three levels of volatility"),
    "curve_shape": (["Curve", "Cost"], ["Result"], "Mean wealth and the lead, by starting curve"),
    "curve_downside": (["Curve"], ["Statistic", "Name"], "The downside, by starting curve"),
    "rho_sensitivity": (["Cost", "ρ"], ["Statistic"], "The policy, by continuation weight"),
}
_STATISTICS = {
    "mean": ("Mean", 4),
    "median": ("Median", 4),
    "q5": ("Q5", 4),
    "drawdown_pct": ("Drawdown (%)", 2),
    "turnover": ("Turnover", 3),
    "cost_paid": ("Cost paid", 6),
    "cost_paid_pct": ("Cost paid (%)", 3),
    "gap_to_mvo_pp": ("Lead over mean-variance (pp)", 2),
    "paired_t": ("Paired t", 0),
}


class Comparison:
    """Our results for some of the paper's cells, which it also records for a sweep.

    Attributes:
        cells: The rows of `published()`, with `ours`, `std_error` and `agrees`.
        by_seed: Their values, with a column for each seed.
    """

    def __init__(self, study: Study, cells: pd.DataFrame, by_seed: pd.DataFrame) -> None:
        self._study, self.by_seed = study, by_seed
        scored = average_cells(cells, by_seed)
        self.cells = scored if study.is_paper else unscored(scored)
        names = cells[["strategy"]].assign(statistic=[cell_name(c) for c in cells.itertuples()])
        study.record(names.join(by_seed).melt(list(names), var_name="seed"))

    def where(self, statistic: str, strategy: str = "dp", **settings: Any) -> pd.DataFrame:
        """The cells of one statistic and strategy, with these values in other columns."""
        wanted = {"statistic": statistic, "strategy": strategy, **settings}
        return self.cells[np.all([self.cells[k].to_numpy() == wanted[k] for k in wanted], axis=0)]

    def ours(self, statistic: str, strategy: str = "dp", **settings: Any) -> float:
        """Our value for the first cell that `where` finds."""
        return float(self.where(statistic, strategy, **settings)["ours"].iloc[0])

    def show(self, more: _Columns = None) -> None:
        """Show each table beside the published one, and save it with our numbers alone.

        `more` adds columns that the paper's table does not have.
        """
        more = more or {}
        for name, cells in self.cells.groupby("table", sort=False):
            digits = [_STATISTICS[statistic][1] for statistic in cells["statistic"]]
            beside = [self._beside(*pair) for pair in zip(cells.itertuples(), digits)]
            self._study.table((shown := self._laid_out(cells, beside)).assign(**more))
            self._study.values(name, table=[list(shown), *shown.values.tolist()])
            alone = self._laid_out(cells, map(number, cells["ours"], digits))
            self._study.save_table(alone.assign(**more), name, caption=_LAYOUTS[name][2])
        key = "Each cell is our estimate ± its standard error over seeds."
        if self._study.is_paper:
            key += (
                " Under it is the paper's, with ✓ if ours is within the tolerance and ✗ if not: "
                f"**{self.cells['agrees'].sum()} of {len(self.cells)}** are."
            )
        self._study.say(key)

    def plot(self, ax: Axes, x: Any, cells: pd.DataFrame, line: bool = True) -> None:
        """Draw cells at `x`: ours with two standard errors, and the paper's as crosses."""
        strategy = cells["strategy"].iloc[0]
        style: dict[str, Any] = {"color": plots.COLOURS[strategy], "label": plots.NAMES[strategy]}
        errors = 2 * cells["std_error"].fillna(0)
        ax.errorbar(x, cells["ours"], errors, fmt="o-" if line else "o", capsize=2, **style)
        if self._study.is_paper:
            ax.plot(x, cells["published"], "x", color="black", zorder=3, label="Published")

    def _beside(self, cell: Any, digits: int) -> str:
        text = plus_minus(cell.ours, cell.std_error, digits)
        if self._study.is_paper:
            text += f"\n{number(cell.published, digits)} {'✓' if cell.agrees else '✗'}"
        return text

    def _laid_out(self, cells: pd.DataFrame, texts: Any) -> pd.DataFrame:
        rows, columns, _ = _LAYOUTS[cells["table"].iloc[0]]
        table: dict[tuple[str, ...], dict[str, str]] = {}
        for cell, text in zip(cells.itertuples(), texts):
            # A benchmark has no cost, and is printed again on each cost's row.
            costs = cells["cost"].dropna().unique() if "Cost" in rows else [cell.cost]
            for cost in costs if pd.isna(cell.cost) else [cell.cost]:
                names = self._headings(cell, cost)
                row = table.setdefault(tuple(names[r] for r in rows), {r: names[r] for r in rows})
                row[", ".join(names[column] for column in columns)] = text
        return pd.DataFrame(table.values()).fillna("")

    def _headings(self, cell: Any, cost: float) -> dict[str, str]:
        base, name = self._study.scenario, plots.NAMES[cell.strategy]
        statistic = _STATISTICS[cell.statistic][0]
        months = long_horizon(base) if cell.months == 12 else base.portfolio.months
        return {
            "Horizon": f"{months} months",
            "Name": name.lower(),
            "Strategy": f"{name}, c = {1e4 * cost:g} bp" if cell.strategy == "dp" else name,
            "Cost": f"{1e4 * cost:g} bp",
            "Volatility": cell.volatility,
            "Curve": cell.curve,
            "ρ": np.format_float_positional(cell.rho, min_digits=2),
            "Statistic": statistic,
            "Result": name if cell.statistic == "mean" else statistic,
        }


def beside_published(
    study: Study, runs: Runs, table: str, by: Sequence[str], more: _Columns = None
) -> Comparison:
    """Show runs in the layout of one of the paper's tables, each cell above the printed one.

    `by` says what the runs' names are made of, such as ["months", "cost"] for the name (6, 0.01).
    """
    base, printed = study.scenario, table_cells(table)
    usual = {"months": base.portfolio.months, "curve": "mean", "volatility": "base"}
    usual |= {"cost": np.mean(base.portfolio.cost), "rho": base.objective.rho}
    cases = pd.DataFrame(list(runs.results), columns=list(by)).assign(run=list(runs.results))
    cases = cases.assign(**{key: usual[key] for key in usual if key not in by})
    cases["months"] = np.where(cases["months"] == usual["months"], 6, 12)  # short, or long

    cells = cases.merge(printed[["table", "strategy", "statistic"]].drop_duplicates(), how="cross")
    cells[["cost", "rho"]] = cells[["cost", "rho"]].astype(float).where(cells["strategy"] == "dp")
    cells = cells.drop_duplicates([*DESIGN, "statistic"])
    cells = printed.merge(cells, how="left" if study.is_paper else "right")
    comparison = Comparison(study, cells, read_cells(runs, cells.pop("run"), cells))
    comparison.show(more)
    return comparison


def cell_name(cell: Any) -> str:
    """A name for a row of `published()` that, with its strategy, no other row has."""
    trading = f" cost={cell.cost:g} rho={cell.rho:g}" if cell.strategy == "dp" else ""
    return (
        f"{cell.statistic} {cell.table} months={cell.months} curve={cell.curve} "
        f"volatility={cell.volatility}{trading}"
    )
