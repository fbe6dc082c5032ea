"""The running book: nothing is sold unless a strategy chooses to sell it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bondmdp.backtest import _rules
from bondmdp.backtest._beliefs import FEWEST_STEPS, beliefs
from bondmdp.backtest._market import Market, spans
from bondmdp.backtest._start import Start
from bondmdp.backtest.design import POLICIES, VIEWS, Design
from bondmdp.backtest.performance import Backtest
from bondmdp.market.observed import month_ends
from paperlib.errors import InputError


def usable_curves(zeros: pd.DataFrame, design: Design) -> pd.DataFrame:
    """The month ends that have three tenors to fit, and span two of the design's bonds."""
    ends, maturities = month_ends(zeros), np.array(design.scenario.portfolio.maturities)
    tenors = np.where(ends.notna(), ends.columns.to_numpy(float), np.nan)
    shortest, longest = np.nanmin(tenors, axis=1)[:, None], np.nanmax(tenors, axis=1)[:, None]
    spanned = spans(shortest, longest, maturities).sum(axis=1)
    fitted = (tenors <= longest_fitted(design)).sum(axis=1)
    ends = ends[(fitted >= 3) & (spanned >= min(2, len(maturities)))]
    if ends.empty:
        raise InputError(
            f"no curve has three or more tenors up to {longest_fitted(design):.0f} years, and "
            "reaches two of the bonds; give a file with a whole curve"
        )
    return ends


def longest_fitted(design: Design) -> float:
    """The far end of a curve has a shape of its own, so a fit stops where the bonds do."""
    return max(10, *design.scenario.portfolio.maturities) + 0.02


class RunningBook:
    """One market's history and beliefs, ready for any strategy to walk through.

    Args:
        ends: From `usable_curves`: the training months, and then those to be traded.
        first: The month of the first purchase.
        design: Its primary strategy and its test play no part.
        start: What every strategy but the ladder begins with. By default, a free purchase.
        full: Whether the VAR is full, and not diagonal.
        longest_years: The longest tenor fitted.
    """

    def __init__(
        self,
        ends: pd.DataFrame,
        first: pd.Period,
        design: Design,
        start: Start | None = None,
        full: bool = False,
        longest_years: float | None = None,
    ) -> None:
        self.design, self._since, self._full = design, ends.index[0], full
        self.beliefs = beliefs(ends, design.decay, longest_years or longest_fitted(design), full)
        self._fitted = pd.PeriodIndex(list(self.beliefs), freq="M")
        if not any(self._fitted <= first - design.delay_months):
            raise InputError(
                f"too short a sample: the fit for {first - design.delay_months} needs "
                f"{FEWEST_STEPS} steps from one month to the next; start later, with --from"
            )
        portfolio, self._warnings = design.scenario.portfolio, start.warnings if start else []
        self.market = Market(ends, first, portfolio.maturities, np.max(portfolio.cost), start)
        self.market.yardsticks  # noqa: B018 - made once, before the book is sent to workers
        self._initial = None
        if start:
            self._initial = np.pad(
                start.weights, (len(self.market.columns) - len(start.weights), 0)
            )

    def follow(self, name: str) -> tuple[pd.DataFrame, list[str]]:
        """One strategy's rows of the ledger, and its warnings."""
        market, labels, failed = self.market, self.design.scenario.portfolio.labels, []
        decide = (
            _rules.convex
            if name in VIEWS
            else _rules.policy
            if name in POLICIES
            else _rules.benchmark
        )

        def rule(t: int, held: np.ndarray) -> np.ndarray:
            known = market.months[t] - self.design.delay_months
            belief = self.beliefs[self._fitted[self._fitted.searchsorted(known, "right") - 1]]
            try:
                return decide(name, market, self.design, belief, t, held)
            except InputError as error:
                if not held.any():
                    raise InputError(f"{name}, in {market.months[t]}: {error}") from None
                failed.append(f"first in {market.months[t]}: {error}")
                return market.reinvest(t, held)

        ledger = (
            market.ladder(labels)
            if name == "ladder"
            else market.follow(rule, labels, self._initial)
        )
        ledger.insert(1, "strategy", name)
        warnings = [f"{name} kept its bonds in {len(failed)} months, {why}" for why in failed[:1]]
        return ledger, warnings

    def backtest(self, followed: Sequence[tuple[pd.DataFrame, list[str]]]) -> Backtest:
        """The result of some calls of `follow`."""
        market, (ledgers, failures) = self.market, zip(*followed)
        ledger = pd.concat(ledgers).sort_values("date", kind="stable", ignore_index=True)
        models = {m: belief.model for m, belief in self.beliefs.items() if m >= market.months[0]}
        warnings = [line for lines in (self._warnings, *failures) for line in lines]
        if len(missing := market.months[~market.observed]):
            warnings.append(
                f"no usable curve in {len(missing)} of the months, the first {missing[0]}: nothing "
                "is traded then, and the ledger has no row"
            )
        since = f"the curves from {self._since:%Y-%m}"
        notes = describe_design(self.design, since, "full" if self._full else "diagonal")
        if self._initial is not None:
            notes.append("Every strategy but the ladder starts from the holdings file.")
        scenario = self.design.scenario
        return Backtest(ledger, scenario, models, notes, warnings, market.yardsticks, running=True)


def describe_design(design: Design, data: str = "the curves", var: str = "diagonal") -> list[str]:
    """The rules of a running book, in words."""
    portfolio, objective = design.scenario.portfolio, design.scenario.objective
    notes = [
        f"The model is refitted each month on {data} up to that month: two-step least squares, a "
        f"{var} VAR, and a decay fixed at {design.decay:g}.",
        f"New zero-coupon bonds each month: {', '.join(portfolio.labels)}. They age, are marked at "
        "the observed curve, and trade only between its shortest and longest tenors. What is paid "
        "is reinvested.",
        f"Each sale and each purchase costs {1e4 * np.max(portfolio.cost):g} bp, but for the first "
        "purchase.",
        f"Each plan looks {portfolio.months} months ahead. The convex strategies have a risk "
        f"aversion of {objective.risk_aversion:g}, and keep within {design.duration_band_years:g} "
        "of the ladder's duration, in years. The paper's policies ignore risk.",
        f"Whatever is simulated is drawn from seed {design.scenario.seed}.",
    ]
    late = f"Each decision uses the curve of {design.delay_months} months before."
    return notes + [late] * bool(design.delay_months)
