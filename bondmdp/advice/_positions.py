"""A user's own bonds, set beside a scenario's so that its solver can advise on them.

The solvers know a short list of holdings. So each bond held is given a *stand-in* of about its
duration, and the policy is asked about the stand-ins. Where it sells one, the bonds behind it are
sold in proportion. The simulator then follows the bonds themselves, with their own payments.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bondmdp.market.instruments import duration_years, holding_returns, model_curve
from bondmdp.methods import choose
from bondmdp.methods.desk import desk_paths
from bondmdp.methods.position import Position
from paperlib.errors import InputError
from paperlib.scenario import Portfolio, Scenario
from paperlib.simulate import Observation, Outcome, Paths, Strategy, simulate

MAX_BONDS = 500
_MOST_STAND_INS = 20
_DUST = 0.002  # of the whole trade: too small for an order
_COLUMNS = ["maturity_years", "coupon", "value"]


class Book:
    """The bonds held and the bonds on offer, as the simulator's columns. Cash is the last.

    Attributes:
        bonds: A row for each column: `maturity_years` (0 for cash), `coupon` and `value`.
        weights: Their shares of the total value.
        problem: The scenario that the solver is given. Its holdings are the stand-ins.
        warnings: Where a stand-in is a poor one.
    """

    def __init__(self, holdings: pd.DataFrame, scenario: Scenario, reach: float = np.inf) -> None:
        """`reach` is the longest tenor, in years, that the model was fitted to."""
        held, portfolio = _checked(holdings), scenario.portfolio
        self._names = holdings.attrs.get("names", [])
        self._cash = portfolio.cash or held["maturity_years"].min() <= portfolio.months / 12
        offered = [(*bond, 0.0) for bond in np.broadcast(portfolio.maturities, portfolio.coupons)]
        offered += [(0.0, 0.0, 0.0)] * bool(self._cash)
        rows = pd.concat([pd.DataFrame(offered, columns=_COLUMNS), held]).round({_COLUMNS[0]: 9})
        bonds = rows.groupby(_COLUMNS[:2], sort=False, as_index=False).sum()
        # The scenario's bonds come first, in its order.
        self.bonds = bonds.sort_values(
            "maturity_years", key=lambda years: years == 0, kind="stable", ignore_index=True
        )
        self.weights = (self.bonds["value"] / self.bonds["value"].sum()).to_numpy()
        curve = model_curve(np.array(scenario.model.start), scenario.model.decay)
        terms = self.bonds[_COLUMNS[:2]].to_numpy()
        self._durations = np.array([duration_years(curve, *bond) for bond in terms])

        order = np.argsort(portfolio.maturities)
        self._cost, self._impact = (
            np.interp(terms[:, 0], terms[order, 0], np.broadcast_to(each, len(order))[order])
            * (terms[:, 0] > 0)
            for each in (portfolio.cost, portfolio.impact)
        )
        self.warnings: list[str] = []
        self._added_cash = self._cash and not portfolio.cash
        self._beyond = self._durations > reach + 0.25
        self._beyond[: len(order)] = False
        choose = self._nearest_stand_ins if scenario.desk_options else self._own_stand_ins
        # Each column's stand-in, and the column that is bought for each stand-in.
        self.problem, self._group, self._bought = choose(scenario)
        self._members = np.eye(len(self._bought))[self._group]
        least = scenario.limits.weights(len(order), portfolio.cash)[0]
        self._least_cash = least[-1] if portfolio.cash else 0.0

    def _own_stand_ins(self, scenario: Scenario) -> tuple[Scenario, np.ndarray, np.ndarray]:
        """The risk-neutral solver takes many bonds, so it gets a zero for each duration held."""
        offered, months = len(scenario.portfolio.maturities), scenario.portfolio.months
        usual = Portfolio(maturities=scenario.portfolio.maturities, months=months)
        if scenario.portfolio.actions != usual.actions:
            raise InputError(
                "portfolio.actions: advice chooses its own weights; leave it out, and restrict "
                "them with limits.min_weight and limits.max_weight"
            )
        years = np.maximum(self._durations, (months + 1) / 12)  # it needs them to last
        years[:offered] = scenario.portfolio.maturities
        keys = years.copy()
        if len(years) - offered > _MOST_STAND_INS:
            keys[offered:] = np.round(np.log(years[offered:]) / np.log(1.25))
        kinds = np.where(np.arange(len(years)) < offered, 0, 1 + (self._durations == 0))
        # Past its tenors the model only extrapolates, which is no reason to buy.
        kinds[self._beyond], keys[self._beyond] = 0, keys[:offered].max()
        group = pd.MultiIndex.from_arrays([kinds, keys]).factorize()[0]
        bought = pd.Series(self.weights - self._beyond * 2).groupby(group).idxmax().to_numpy()
        if (share := self.weights[self._beyond].sum()) >= 0.01:
            self.warnings.append(
                f"{share:.0%} of the value is far in duration from the "
                f"model's tenors: it is sold with the {keys[:offered].max():g}-year bond, and "
                "never bought; --max-maturity fits longer tenors"
            )
        # A scenario refuses a repeated maturity.
        distinct = years[bought] - 1e-8 * np.arange(len(bought)) * (kinds[bought] > 0)
        portfolio = {"maturities": distinct, "months": months, "cost": self._cost[bought]}
        return scenario.replace(portfolio=portfolio, paths=2, chain={"paths": 1}), group, bought

    def _nearest_stand_ins(self, scenario: Scenario) -> tuple[Scenario, np.ndarray, np.ndarray]:
        """The desk's solver takes four holdings, so the scenario's own are the stand-ins."""
        bought = np.arange(len(scenario.portfolio.maturities))
        if self._cash:
            low, high = scenario.limits.weights(len(bought), scenario.portfolio.cash)
            if not scenario.portfolio.cash:
                scenario = scenario.replace(cash=True, min_weight=(*low, 0), max_weight=(*high, 1))
            bought = np.append(bought, len(self.bonds) - 1)
        gaps = np.abs(self._durations[:, None] - self._durations[bought])
        group = gaps.argmin(axis=1)
        group[bought] = np.arange(len(bought))
        far = gaps.min(axis=1) > np.maximum(1, self._durations / 4)
        if far.any():
            self.warnings.append(
                f"{self.weights[far].sum():.0%} of the value, such as the "
                f"{self.bonds['maturity_years'][far].iloc[0]:.3g}-year bond, is far in duration "
                "from the scenario's bonds, so the policy misjudges it; set portfolio.maturities "
                "nearer to what is held"
            )
        return scenario, group, bought

    def policy(self) -> Strategy:
        """The best policy for the stand-ins."""
        try:
            return choose("exact", self.problem).solve(self.problem)
        except InputError as error:
            if self._added_cash and "cash" in str(error):
                why = "cash was added, as you hold some or a bond that matures inside the horizon"
                raise InputError(f"{error} ({why})") from None
            raise

    def broken_limits(self) -> list[str]:
        """The keys of the limits that the holdings break before any trade."""
        limits, portfolio = self.problem.limits, self.problem.portfolio
        low, high = limits.weights(len(portfolio.maturities), portfolio.cash)
        held, duration = self.weights @ self._members, self.weights @ self._durations
        excess = {
            "min_weight": max(*(low - held), self._least_cash - self.weights[-1]),
            "max_weight": max(held - high),
            "min_duration_years": limits.min_duration_years - duration,
            "max_duration_years": duration - limits.max_duration_years,
        }
        return [f"limits.{key}" for key, amount in excess.items() if amount > 1e-6]

    def named(self, table: pd.DataFrame) -> list[dict[str, Any]]:
        """A table's rows, each with the `name` that the holdings' file gave its bond, if any."""
        names = {(round(years, 6), coupon): name for years, coupon, name in self._names}
        return [
            row | {"name": names.get((round(row["maturity_years"], 6), row["coupon"]))}
            for row in table.to_dict("records")
        ]

    def paths(self, scenario: Scenario) -> Paths:
        """Fresh paths of the scenario's model, with each bond's own returns and payments."""
        months, decay = scenario.portfolio.months, scenario.model.decay
        market = desk_paths(scenario, "advice")
        factors, bonds = market.signals["factors"], self.bonds[self._durations > 0]
        returns, income = holding_returns(
            lambda date, years: model_curve(factors[date], decay)(years),
            bonds["maturity_years"],
            bonds["coupon"],
            months,
            bool(self._cash),
        )
        return replace(market, returns=returns, income=income)

    def follow(self, paths: Paths, today: np.ndarray, policy: Strategy | None = None) -> Outcome:
        """Trade to the weights `today`, and from then on follow a policy, or else hold."""

        def strategy(now: Observation) -> np.ndarray:
            if now.date == 0:
                return today
            return self._translate(policy, now) if policy else now.weights

        return simulate(paths, strategy, self._cost, impact=self._impact, initial=self.weights)

    def first_trade(self, policy: Strategy, scenario: Scenario) -> np.ndarray:
        """The weights that a policy, solved for `problem`, trades to today."""
        now = replace(Position().observed(scenario), weights=self.weights[None])
        target, swapped = self._translate(policy, now)[0], np.zeros(len(self.weights))
        # The stand-ins keep to the limits on cash and duration. If the bonds behind them do not,
        # swap just enough of those for the stand-ins.
        swapped[self._bought] = target @ self._members
        if (short := self._least_cash - target[-1]) > 1e-9 and swapped[-1] > target[-1]:
            behind = (self._group == self._group[-1]) * (swapped - target)
            target = target + min(short / behind[-1], 1) * behind
        limits, duration = scenario.limits, target @ self._durations
        excess = duration - np.clip(duration, limits.min_duration_years, limits.max_duration_years)
        if abs(excess) > 1e-6 and (room := duration - swapped @ self._durations):
            return target + np.clip(excess / room, 0, 1) * (swapped - target)
        return target

    def orders(self, target: np.ndarray) -> tuple[np.ndarray, float]:
        """The purchase (+) or sale (-) of each bond, and the cost, all in money. They sum to 0."""
        still = Paths(np.ones((1, 1, len(target))))
        cost = float(self.follow(still, target).cost_paid[0, 0])
        change = target - self.weights
        sales = np.where(change < -1e-9, -change, 0)
        if not sales.any():
            return np.zeros(len(target)), 0.0
        least = _DUST * sales.sum()
        dust = (sales < least) & (target > 1e-12)
        if sales[dust].sum() < 2 * least:  # many small sales are not dust
            sales[dust] = 0
        # Paying the cost lifts the weight of a bond that is left alone. That is no purchase.
        wanted = np.where(change > np.maximum(2 * cost * target + 1e-9, least), change, 0)
        wanted = wanted if wanted.any() else change.clip(0)
        total = float(self.bonds["value"].sum())
        trades = total * ((sales.sum() - cost) * wanted / wanted.sum() - sales)
        return np.where(target < 1e-12, 0 - self.bonds["value"], trades), total * cost

    def _translate(self, policy: Strategy, now: Observation) -> np.ndarray:
        held = now.weights @ self._members
        wanted = policy(replace(now, weights=held))
        kept = np.divide(wanted, held, out=np.ones(held.shape), where=wanted < held - 1e-12)
        target = now.weights * kept[:, self._group]
        target[:, self._bought] += np.where(wanted > held + 1e-12, wanted - held, 0)
        return target


def _checked(holdings: pd.DataFrame) -> pd.DataFrame:
    """The holdings that have a value, with a coupon for each."""
    if not isinstance(holdings, pd.DataFrame) or not {"maturity_years", "value"} <= set(holdings):
        raise InputError("holdings: give the columns maturity_years and value; see read_holdings")
    table = holdings.reindex(columns=_COLUMNS, fill_value=0.0).apply(pd.to_numeric, errors="coerce")
    within = (table >= 0) & (table <= [100, 100, 1e18])
    if not within.all(axis=None) or not table["value"].any():
        raise InputError(
            "holdings: maturities and coupons must be from 0 to 100, and values at least 0, and "
            "not all 0"
        )
    table = table[table["value"] > 0].astype(float)
    table.loc[table["maturity_years"] < 1e-6, _COLUMNS[:2]] = 0.0
    if (count := len(table.drop_duplicates(_COLUMNS[:2]))) > MAX_BONDS:
        raise InputError(
            f"holdings: {count:,} different bonds is over the limit of {MAX_BONDS}; group those "
            "of similar maturity"
        )
    return table
