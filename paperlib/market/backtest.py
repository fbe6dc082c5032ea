"""Walk forward through history: refit on the past, solve, trade, and mark at the observed curve.

History is cut into rounds of `portfolio.months`, each of them the paper's problem. The simulator
sees two columns for each maturity, and the rounds use them in turn. A roll into new bonds is
then an ordinary trade from one set of columns to the other, and is charged like any other.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from tqdm import tqdm

from paperlib.bellman import solve_chain
from paperlib.errors import InputError, suggest
from paperlib.exact import myopic_policy, solve_exact
from paperlib.market.fit import Fit, fit_curves
from paperlib.market.observed import (
    Month,
    every_month,
    longest_tenor_needed,
    month_ends,
    observed_prices,
    parse_month,
    window,
)
from paperlib.market.performance import POLICIES, Backtest
from paperlib.paths import estimate_chain, model_paths
from paperlib.scenario import Scenario
from paperlib.seeds import stream
from paperlib.simulate import Observation, Paths, simulate
from paperlib.strategies import mean_variance_weights

_LONGEST_GAP_MONTHS = 12


def backtest(
    zeros: pd.DataFrame,
    start: Month,
    end: Month,
    scenario: Scenario | None = None,
    *,
    train_from: Month | None = None,
    var: str = "diagonal",
    decay: float | None = None,
    max_maturity_years: float | None = None,
    strategies: Sequence[str] | None = None,
    progress: bool = False,
) -> Backtest:
    """Follow each strategy from the end of the month `start` to the end of the month `end`.

    Args:
        zeros: Continuously compounded zero yields in percent, dates by maturities in years.
        start: The month of the first purchase, such as "2020-12".
        end: The month of the last valuation.
        scenario: The bonds, horizon, costs and objective. Its model is not used: one that was
            fitted to these curves would have seen the future.
        train_from: The first month that any fit sees. By default, the data's.
        var: As in `fit_curves`.
        decay: Per year. By default it is estimated each month, on the past alone.
        max_maturity_years: The longest tenor fitted. By default 10 years, or what the bonds need.
        strategies: Some of "dp", "exact", "myopic", "equal", "mvo" and the holdings' labels.
        progress: Whether to show a bar, where standard error is a terminal.
    """
    scenario = scenario or Scenario()
    history = _History(zeros, start, end, train_from, scenario)
    known = [*POLICIES, "equal", "mvo", *scenario.portfolio.labels]
    for name in strategies or ():
        if name not in known:
            raise InputError(f"strategy {name!r} is unknown; {suggest(name, known)}")
    names = list(dict.fromkeys(strategies or known))

    fits: dict[int, Fit] = {}
    for t in np.flatnonzero(history.observed).tolist():
        past = history.past(t)
        longest = max_maturity_years or longest_tenor_needed(past, scenario.portfolio.maturities)
        try:
            fits[t] = fit_curves(past, var=var, decay=decay, max_maturity_years=longest)
        except InputError as error:
            later = "; or start later, with --from" * (t == 0 and "sample" in str(error))
            raise InputError(f"the fit for {history.months[t]}: {error}{later}") from None

    total = len(names) * len(history.months)
    with tqdm(total=total, disable=None if progress else True, leave=False) as bar:
        ledger = pd.concat([_follow(name, history, fits, bar) for name in names])
    ledger = ledger.sort_values("date", kind="stable", ignore_index=True)
    notes = _notes(scenario, fits[0], decay)
    return Backtest(ledger, scenario, notes, history.warnings() + _fit_warnings(history, fits))


class _History:
    """The months of a backtest, the age of the bonds in each, and what they returned."""

    def __init__(
        self,
        zeros: pd.DataFrame,
        start: Month,
        end: Month,
        train_from: Month | None,
        scenario: Scenario,
    ) -> None:
        first, last = parse_month(start, "--from"), parse_month(end, "--to")
        if first >= last:
            raise InputError(f"--from {first} must be before --to {last}")
        if train_from is not None and parse_month(train_from, "--train-from") >= first:
            raise InputError(f"--train-from {train_from} must be before --from {first}")
        self.scenario, self._asked = scenario, last
        self._ends = window(month_ends(zeros), train_from, last)
        months = self._ends.index.to_period("M")
        if first not in months or first == months[-1]:
            raise InputError(
                f"--from {first}: needs a curve at that month's end, and a later one; up to "
                f"{last}, the month ends run from {months[0]} to {months[-1]}"
            )
        panel = every_month(self._ends)[first:]
        self.months, self.observed = panel.index, panel.notna().any(axis=1).to_numpy()
        self.dates = self._ends.index[months >= first]
        # A missing month is held through, at the last curve seen.
        self._curves = panel.iloc[np.flatnonzero(self.observed)[self.observed.cumsum() - 1]]
        self._check()

        self.age, self.round = np.zeros((2, len(panel)), int)
        for t in range(1, len(panel)):
            roll = self.observed[t] and self.age[t - 1] + 1 >= scenario.portfolio.months
            self.age[t] = 0 if roll else self.age[t - 1] + 1
            self.round[t] = self.round[t - 1] + roll
        self.paths = self._paths()

    def past(self, t: int) -> pd.DataFrame:
        """The curves up to month t, and none after it."""
        return self._ends[: self.months[t].end_time].dropna(how="all", axis=1)

    def columns(self, t: int) -> np.ndarray:
        """The simulator's columns for the holdings of month t's round."""
        bonds = len(self.scenario.portfolio.maturities)
        return np.arange(bonds) + bonds * (self.round[t] % 2)

    def _paths(self) -> Paths:
        """One step for each month. The last only lets the last date's trade be recorded."""
        maturities = np.array(self.scenario.portfolio.maturities)
        returns = np.ones((len(self.months), 1, 2 * len(maturities)))
        for t in range(len(self.months) - 1):
            before, after = (
                observed_prices(self._curves.iloc[t + k], maturities - (self.age[t] + k) / 12)
                for k in (0, 1)
            )
            returns[t, 0, self.columns(t)] = after / before
        return Paths(returns)

    def _check(self) -> None:
        seen = self.months[self.observed]
        for before, after in zip(seen, seen[1:]):
            if (after - before).n > _LONGEST_GAP_MONTHS + 1:
                raise InputError(
                    f"no curves between {before} and {after}, and the limit for a gap is "
                    f"{_LONGEST_GAP_MONTHS} months; set --from and --to on one side of it"
                )
        longest = max(self.scenario.portfolio.maturities)
        for month, curve in self._curves.iterrows():
            if (reach := curve.last_valid_index()) < longest:
                raise InputError(
                    f"the curve of {month} ends at {reach:g} years, so it cannot price the "
                    f"{longest:g}-year bond; change portfolio.maturities, --from or --to"
                )

    def warnings(self) -> list[str]:
        """Where the data fell short."""
        found, portfolio = [], self.scenario.portfolio
        if self.months[-1] < self._asked:
            found.append(f"the last month end is in {self.months[-1]}, so the backtest stops there")
        if len(missing := self.months[~self.observed]):
            found.append(
                f"no curve in {len(missing)} of the months, the first {missing[0]}: nothing is "
                "traded then, and the ledger has no row"
            )
        shortest = max(curve.first_valid_index() for _, curve in self._curves.iterrows())
        if min(portfolio.maturities) - portfolio.months / 12 < shortest - 1e-9:
            found.append(
                f"some curves start at {shortest:g} years; anything shorter is priced at the "
                "shortest yield observed"
            )
        return found


def _follow(name: str, history: _History, fits: dict[int, Fit], bar: tqdm) -> pd.DataFrame:
    """One strategy's rows of the ledger."""
    portfolio = history.scenario.portfolio

    def strategy(now: Observation) -> np.ndarray:
        bar.update()
        t, columns = now.date, history.columns(now.date)
        if not history.observed[t] or (history.age[t] and name not in POLICIES):
            return now.weights
        # At a roll everything is sold whatever is bought, so the purchase is a free choice.
        held = now.weights[0, columns] if history.age[t] else None
        target = np.zeros(now.weights.shape[1])
        target[columns] = _decide(name, _problem(history, t, fits[t]), held)
        return target

    costs = np.tile(np.broadcast_to(portfolio.cost, len(portfolio.maturities)), 2)
    outcome = simulate(history.paths, strategy, costs, record=True)
    assert outcome.weights is not None
    rows = np.flatnonzero(history.observed)
    books = {"wealth": outcome.wealth, "turnover": outcome.turnover, "cost_paid": outcome.cost_paid}
    weights = np.array([outcome.weights[t, 0, history.columns(t)] for t in rows])
    return pd.DataFrame(
        {"date": history.dates, "strategy": name}
        | {key: values[rows, 0] for key, values in books.items()}
        | {f"weight_{label}": column for label, column in zip(portfolio.labels, weights.T)}
    )


def _problem(history: _History, t: int, fit: Fit) -> Scenario:
    """What is left of the round in month t. Its seed depends on the calendar month alone."""
    scenario, age = history.scenario, int(history.age[t])
    return scenario.replace(
        model=fit.model,
        seed=stream(scenario.seed, f"backtest {history.months[t]}").integers(2**62),
        maturities=np.subtract(scenario.portfolio.maturities, age / 12),
        months=scenario.portfolio.months - age,
    )


def _decide(name: str, problem: Scenario, held: np.ndarray | None) -> np.ndarray:
    """A strategy's first trade in a problem."""
    portfolio, labels = problem.portfolio, problem.portfolio.labels
    if name == "dp":
        chain = estimate_chain(problem)
        policy = solve_chain(chain, portfolio, problem.objective.rho)
        return policy.decide(0, chain.yields[0], held).to_numpy()
    if name in POLICIES:
        solver = solve_exact if name == "exact" else myopic_policy
        return solver(problem.replace(rho=1)).decide(0, problem.model.start, held).to_numpy()
    if name == "mvo":
        growth = model_paths(problem, "mvo").returns.prod(axis=0)
        return mean_variance_weights(growth, problem.objective.mvo_risk_aversion)
    if name == "equal":
        return np.full(len(labels), 1 / len(labels))
    return np.eye(len(labels))[labels.index(name)]


def _notes(scenario: Scenario, first: Fit, decay: float | None) -> list[str]:
    portfolio = scenario.portfolio
    costs = ", ".join(f"{1e4 * cost:g}" for cost in np.atleast_1d(portfolio.cost))
    notes = [
        f"The model is refitted each month on the curves from {first.yields.index[0]} to that "
        f"month: two-step least squares, a {first.var} VAR, and a decay "
        f"{f'fixed at {decay:g}' if decay else 'estimated on those months'}.",
        f"Holdings: {', '.join(portfolio.labels)}, marked at the observed curve. Every "
        f"{portfolio.months} months each strategy sells its bonds and buys new ones.",
        f"Each sale and each purchase costs {costs} bp, but for the first purchase.",
        f"The chain and the mean-variance sample are drawn from seed {scenario.seed}.",
    ]
    if scenario.model != Scenario().model:
        notes.append("The scenario's own model is not used: it may have seen the future.")
    if scenario.objective.rho != 1:
        notes.append("objective.rho applies to the chain policy only.")
    return notes


def _fit_warnings(history: _History, fits: dict[int, Fit]) -> list[str]:
    """Each kind of warning once, with how often it came."""
    kinds: dict[str, list[tuple[int, str]]] = {}
    for t, fit in fits.items():
        for warning in fit.warnings:
            kinds.setdefault(re.sub(r"[\d.]+", "", warning), []).append((t, warning))
    return [
        f"in {len(found)} of {len(fits)} fits, first in {history.months[found[0][0]]}: "
        + found[0][1]
        for found in kinds.values()
    ]
