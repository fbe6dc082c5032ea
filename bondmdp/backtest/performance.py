"""What a backtest found: its ledger, each strategy's record, and the gaps between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import t as student

from paperlib.metrics import max_drawdown_pct
from paperlib.scenario import Model, Scenario

POLICIES = ("dp", "exact", "myopic")
_FEWEST_RETURNS = 12


@dataclass(frozen=True, eq=False)
class Backtest:
    """One walk through history.

    Attributes:
        ledger: A row for each date and strategy. `wealth` is before that date's trade;
            `turnover` and `cost_paid` are that trade's, as shares of wealth; and the `weight_*`
            columns are after it. The last date's trade is shown, and counts in no statistic.
            A bank adds `growth`, `deposits`, `coverage_ratio` and the past month's `forced_sales`.
        scenario: What was traded. Its model played no part.
        models: What was fitted in each month, on the curves up to it.
        notes: How the model was fitted, and what else a reader needs to know.
        warnings: What went wrong on the way.
    """

    ledger: pd.DataFrame
    scenario: Scenario
    models: dict[pd.Period, Model]
    notes: list[str]
    warnings: list[str]

    def by_date(self, column: str) -> pd.DataFrame:
        """One column of the ledger, as dates by strategies."""
        table = self.ledger.pivot(index="date", columns="strategy", values=column)
        return table[self.ledger["strategy"].unique()]

    def weights(self, strategy: str) -> pd.DataFrame:
        """One strategy's weights after each date's trade, as dates by holdings."""
        rows = self.ledger[self.ledger["strategy"] == strategy].set_index("date")
        labels = self.scenario.portfolio.labels
        return rows[[f"weight_{label}" for label in labels]].set_axis(labels, axis=1)

    @cached_property
    def growth(self) -> pd.DataFrame:
        """What 1 had become at each date: wealth, with any deposit flows taken out."""
        return self.by_date("growth" if "growth" in self.ledger else "wealth")

    @property
    def years(self) -> float:
        """From the first date to the last."""
        months = self.growth.index.to_period("M")
        return (months[-1] - months[0]).n / 12

    def performance(self) -> pd.DataFrame:
        """A row for each strategy. Return, volatility, turnover and cost are yearly."""
        returns = np.log(self.growth).diff()[1:]
        table = {
            "wealth": self.by_date("wealth").iloc[-1],
            "return_pct": 100 * np.expm1(returns.sum() / self.years),
            "volatility_pct": 100 * returns.std() * np.sqrt(len(returns) / self.years),
            "drawdown_pct": max_drawdown_pct(self.growth.to_numpy()),
            "turnover": self.by_date("turnover")[:-1].sum() / self.years,
            "cost_bp": 1e4 * self.by_date("cost_paid")[:-1].sum() / self.years,
        }
        if self.scenario.bank.deposits:
            ratios = self.by_date("coverage_ratio")[1:]
            table["months_under_floor"] = (ratios < self.scenario.bank.floor).sum()
            table["forced_sales"] = self.by_date("forced_sales").sum()
        return pd.DataFrame(table)

    def gaps(self) -> pd.DataFrame:
        """Each policy's lead over each benchmark in log return, in points a year.

        `low_pp` and `high_pp` bound a 95% interval that allows for autocorrelation. Under twelve
        returns give none.
        """
        returns = np.log(self.growth).diff()[1:]
        returns *= 100 * len(returns) / self.years
        lags = self.scenario.portfolio.months
        rows = [
            (policy, other, *robust_mean(returns[policy] - returns[other], lags))
            for policy in returns
            for other in returns
            if policy in POLICIES and other not in POLICIES
        ]
        names = ["strategy", "benchmark", "gap_pp", "std_error_pp", "low_pp", "high_pp"]
        return pd.DataFrame(rows, columns=names).set_index(names[:2])

    def summary(self) -> dict[str, Any]:
        """What `bondmdp backtest --json` prints."""
        return {
            "from": f"{self.growth.index[0]:%Y-%m-%d}",
            "to": f"{self.growth.index[-1]:%Y-%m-%d}",
            "strategies": self.performance().to_dict("index"),
            "gaps": self.gaps().reset_index().to_dict("records"),
            "notes": self.notes,
            "warnings": self.warnings,
        }


def robust_mean(series: Any, least_lags: int = 0) -> tuple[float, float, float, float]:
    """A series' mean, its Newey-West standard error, and the two ends of a 95% interval.

    The lags are the larger of `least_lags` and 4 (n / 100)^(2/9), and at most n / 4. An error
    estimated with many lags is itself noisy, so the interval uses Student's t with
    1.5 n / (lags + 1) degrees of freedom, which is what Bartlett weights leave.
    """
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    values = np.asarray(series, dtype=float)
    n, mean = len(values), float(values.mean())
    if n < _FEWEST_RETURNS:
        return mean, np.nan, np.nan, np.nan
    lags = min(max(least_lags, int(4 * (n / 100) ** (2 / 9))), n // 4)
    error = float(np.sqrt(max(S_hac_simple(values - mean, lags).item(), 0) / (n * (n - 1))))
    reach = error * float(student.ppf(0.975, 1.5 * n / (lags + 1)))
    return mean, error, mean - reach, mean + reach
