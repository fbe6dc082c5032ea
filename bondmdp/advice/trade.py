"""Today's trade for a portfolio that is already held, and what the model expects of it."""

import datetime
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from bondmdp.advice._model import tenors_behind, todays_scenario
from bondmdp.advice._positions import Book
from bondmdp.market._two_step import estimate_dynamics
from bondmdp.market.exposure import exposures
from bondmdp.market.fit import Fit
from bondmdp.market.observed import Month, latest_curve, longest_tenor_needed, parse_month, window
from bondmdp.methods import choose
from bondmdp.methods.desk.bank import coverage_ratio, unit_growth
from bondmdp.methods.desk.risk import certainty_gap, expected_shortfall
from paperlib.errors import InputError
from paperlib.metrics import std_error
from paperlib.scenario import Model, Scenario
from paperlib.seeds import stream
from paperlib.simulate import Outcome, Paths

DISCLAIMER = "This is the output of a model, and not investment advice."
MAX_DRAWS = 10_000
_STALE_DAYS = 7
_MOST_RETURNS = 10_000_000  # paths x months x bonds
_PATHS_A_DRAW = 200
_SIMILAR = 0.1  # two portfolios are alike if moving this share of one gives the other


def advise(
    zeros: pd.DataFrame,
    holdings: pd.DataFrame,
    scenario: Scenario | None = None,
    *,
    refit: bool = False,
    train_from: Month | None = None,
    var: str = "diagonal",
    decay: float | None = None,
    max_maturity_years: float | None = None,
    draws: int | None = None,
    today: datetime.date | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """What to trade on the curves' last date. Returns what `bondmdp advise --json` prints.

    Args:
        zeros: Continuously compounded zero yields in percent, dates by maturities in years.
        holdings: The columns `maturity_years` (0 for cash), `value` and, if wanted, `coupon`.
        scenario: The bonds on offer, the horizon, the costs and the objective. If its model is
            not the paper's, that model is used, started from the last curve.
        refit: Fit a model to the curves even so.
        train_from: The first month fitted. By default, the data's.
        var: As in `fit_curves`.
        decay: Per year. By default it is estimated.
        max_maturity_years: The longest tenor fitted. By default 10 years or what the scenario's
            bonds need, whatever is held. For the scenario's own model, the tenors of its fit.
        draws: How many models to draw within the standard errors; 0 for none. By default 100,
            or 20 with desk options.
        today: For the curve's age.
        progress: Whether to show a bar, where standard error is a terminal.

    Example:
        >>> import bondmdp
        >>> zeros = bondmdp.read_curves(bondmdp.example("simulated_curves.csv")).zeros
        >>> holdings = bondmdp.read_holdings(bondmdp.example("holdings.csv"), zeros.index[-1])
        >>> advise(zeros, holdings, draws=0)["action"]
        'trade'
    """
    scenario = scenario or Scenario()
    draws = (20 if scenario.desk_options else 100) if draws is None else draws
    if not isinstance(draws, int) or not 0 <= draws <= MAX_DRAWS:
        raise InputError(f"draws: give a whole number from 0 to {MAX_DRAWS:,}")
    curve, bonds = latest_curve(zeros), Book(holdings, scenario).bonds
    age = ((today or datetime.date.today()) - curve.name.date()).days
    warnings = _curve_warnings(zeros, curve, age, bonds["maturity_years"].max())
    if train_from is not None and parse_month(train_from, "--train-from").start_time > curve.name:
        raise InputError(
            f"--train-from {train_from}: no curves come after it; choose an earlier one"
        )
    zeros = window(window(zeros)[: curve.name], train_from)

    paper = Model(start=scenario.model.start)
    given = None if refit or scenario.model == paper else scenario.model
    if given and decay is not None:
        raise InputError("--decay: the scenario's model has its own; leave it out, or add --refit")
    if not max_maturity_years:
        max_maturity_years = longest_tenor_needed(zeros, scenario.portfolio.maturities)
        if given:
            max_maturity_years = tenors_behind(given, zeros, max_maturity_years, warnings)
    zeros = zeros.loc[:, :max_maturity_years]
    scenario, fit, notes = todays_scenario(zeros, scenario, given, var, decay, warnings)

    bank = _bank(scenario, float(bonds["value"].sum()), warnings)
    book = Book(holdings, scenario, latest_curve(zeros).index[-1])
    policy = book.policy()
    target = book.first_trade(policy, book.problem)
    trades, cost = book.orders(target)
    before, after = book.bonds, book.bonds.assign(value=book.bonds["value"] + trades)
    table = before.rename(columns={"value": "before"}).assign(trade=trades, after=after["value"])
    table = table[(table["before"] > 0) | (trades != 0)].sort_values(["maturity_years", "coupon"])

    most = max(_MOST_RETURNS // (scenario.portfolio.months * len(before)), 100)
    scenario = scenario.replace(paths=min(scenario.paths, most))
    paths, total = book.paths(scenario), float(before["value"].sum())
    outcomes = {
        "hold": book.follow(paths, book.weights),
        "trade_then_hold": book.follow(paths, target),
        "policy": book.follow(paths, target, policy),
    }
    plans = {name: _plan(scenario, paths, outcomes, name, total) for name in outcomes}
    gain, error = plans["policy"]["gain"], plans["policy"]["gain_std_error"]
    if not scenario.desk_options and gain < -2 * error:
        warnings.append(
            "on the bonds' own payments the policy does worse than doing nothing; hold instead"
        )
    if trades.any() and (broken := book.broken_limits()):
        notes.append(
            f"The holdings break {' and '.join(broken)}, so a trade is needed even if it loses."
        )
    if any(key.endswith("_weight") for key in scenario.desk_options):
        notes.append(
            "Limits on weights count a bond as the scenario's holding nearest in duration."
        )
    if reason := getattr(policy, "heuristic", None):
        notes.append(f"The policy is a heuristic: {reason}.")
    if not (scenario.objective.risk_aversion or scenario.objective.drawdown_penalty):
        notes.append("The policy is indifferent to risk; objective.risk_aversion changes that.")

    sensitivity = None
    if fit and draws:
        once = plans["trade_then_hold"]["gain"]
        sensitivity = _sensitivity(book, scenario, fit, curve, target, once, draws, progress)
    return {
        "curve_date": f"{curve.name:%Y-%m-%d}",
        "curve_age_days": age,
        "action": "trade" if trades.any() else "hold",
        "holdings": book.named(table),
        "cost": cost,
        "months": scenario.portfolio.months,
        "expected_gain": gain,
        "expected_gain_std_error": error,
        "wealth": plans,
        "risk": {"before": exposures(curve, before), "after": exposures(curve, after)},
        "bank": bank,
        "sensitivity": sensitivity,
        "model": scenario.model.model_dump(),
        "seed": scenario.seed,
        "paths": scenario.paths,
        "notes": notes,
        "warnings": warnings + book.warnings,
        "disclaimer": DISCLAIMER,
    }


def _curve_warnings(zeros: pd.DataFrame, curve: pd.Series, age: int, longest: float) -> list[str]:
    found = []
    if age > _STALE_DAYS:
        found.append(f"the curve is {age:,} days old, and the advice is for that day, not today")
    if age < -1:
        found.append(f"the curve is dated {-age:,} days in the future; check --date-order")
    if window(zeros).index[-1] > curve.name:
        found.append(f"the dates after {curve.name:%Y-%m-%d} have too few tenors, and are not used")
    if longest > curve.index[-1] + 0.25:
        found.append(
            f"the curve ends at {curve.index[-1]:g} years, so the {longest:.3g}-year bond is "
            "priced by extrapolation"
        )
    return found


def _bank(scenario: Scenario, total: float, warnings: list[str]) -> dict[str, float] | None:
    """Where a bank stands before any trade."""
    if not (bank := scenario.bank).deposits:
        return None
    ratio = float(coverage_ratio(bank, np.ones(1), np.array([bank.deposits]))[0])
    equity = total * (1 + bank.loans - bank.deposits)
    faults = ["under its liquidity floor"] * (ratio < bank.floor) + ["insolvent"] * (equity < 0)
    if faults:
        warnings.append(
            f"the bank starts {' and '.join(faults)}, which no trade cures; bank.deposits and "
            "bank.loans are multiples of the holdings' value"
        )
    return {"coverage_ratio": ratio, "floor": bank.floor, "equity": equity}


def _plan(
    scenario: Scenario, paths: Paths, outcomes: dict[str, Outcome], name: str, total: float
) -> dict[str, float]:
    """One plan's wealth at the horizon, in money, and its gain over doing nothing."""
    outcome, held = outcomes[name], outcomes["hold"]
    wealth, growth = total * outcome.wealth[-1], unit_growth(paths, outcome)[-1]
    lead = wealth - total * held.wealth[-1]
    quantiles = np.quantile(wealth, [0.05, 0.25, 0.5, 0.75, 0.95]).tolist()
    found = {"mean": float(wealth.mean()), "std_error": std_error(wealth)}
    found |= dict(zip(["q5", "q25", "median", "q75", "q95"], quantiles))
    found |= {
        "expected_shortfall": expected_shortfall(wealth),
        "loss_chance": float(np.mean(growth < 1)),
        "gain": float(lead.mean()),
        "gain_std_error": std_error(lead),
    }
    if aversion := scenario.objective.risk_aversion:
        gap, error = certainty_gap(growth, unit_growth(paths, held)[-1], aversion)
        found |= {"certain_gain": total * gap, "certain_gain_std_error": total * error}
    if scenario.bank.deposits:
        ratios = coverage_ratio(scenario.bank, outcome.wealth, paths.signals["deposits"])[1:]
        found["breach_chance"] = float(np.mean(ratios.min(axis=0) < scenario.bank.floor))
    return found


def _sensitivity(
    book: Book,
    scenario: Scenario,
    fit: Fit,
    curve: pd.Series,
    target: np.ndarray,
    gain: float,
    draws: int,
    progress: bool,
) -> dict[str, Any]:
    """The advice under models drawn from the estimates' sampling distribution."""
    dynamics = estimate_dynamics(fit.factors.to_numpy(), fit.var == "full")
    rng, total = stream(scenario.seed, "advice parameters"), book.bonds["value"].sum()

    def lead(model: Model) -> float:
        paths = book.paths(scenario.replace(model=model, paths=_PATHS_A_DRAW))
        traded, held = (book.follow(paths, today).wealth[-1] for today in (target, book.weights))
        return total * np.mean(traded - held)

    # Every model meets the same few shocks, so their noise cancels in the difference.
    offset, targets, gains = gain - lead(scenario.model), [], []
    for _ in tqdm(range(draws), disable=None if progress else True, leave=False):
        model = dynamics.redraw(scenario.model, rng)
        problem = book.problem.replace(model=model)
        targets.append(book.first_trade(choose("exact", problem).solve(problem), problem))
        gains.append(offset + lead(model))
    trades = np.array([book.orders(other)[0] for other in targets])
    each = [exposures(curve, bond.assign(value=1.0)) for _, bond in book.bonds.groupby(level=0)]
    durations = np.array(targets) @ [bond["duration_years"] for bond in each]

    def spread(values: Any) -> dict[str, float]:
        ends = np.quantile(values, [0.05, 0.5, 0.95], method="nearest")
        return dict(zip(["q5", "median", "q95"], ends.tolist()))

    by_bond = book.bonds[["maturity_years", "coupon"]].assign(
        sell_share=np.mean(trades < 0, axis=0), buy_share=np.mean(trades > 0, axis=0)
    )
    by_bond = by_bond.join(pd.DataFrame(map(spread, trades.T)))[trades.any(axis=0)]
    return {
        "draws": draws,
        "same_share": float(np.mean(np.abs(targets - target).sum(axis=1) / 2 <= _SIMILAR)),
        "hold_share": float(np.mean(~trades.any(axis=1))),
        "duration_years": spread(durations),
        "gain": spread(gains),
        "trades": book.named(by_bond.sort_values(["maturity_years", "coupon"])),
    }
