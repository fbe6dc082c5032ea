"""What a backtest and advice share: the solver for a scenario, and today's regime."""

import numpy as np

from paperlib.desk import DeskPolicy, solve_desk
from paperlib.desk.regimes import filter_regimes
from paperlib.exact import SwitchingPolicy, myopic_policy, solve_exact
from paperlib.scenario import Model, Scenario

REGIME_NOTE = "The model is the calm regime's. The chance of stress is filtered from past curves."


def best_policy(scenario: Scenario, myopic: bool = False) -> DeskPolicy | SwitchingPolicy:
    """The policy of `bondmdp solve --method exact`, or one that looks only a month ahead."""
    if scenario.desk_options:
        return solve_desk(scenario.replace(months=1) if myopic else scenario)
    return myopic_policy(scenario) if myopic else solve_exact(scenario)


def as_of_today(scenario: Scenario, model: Model, factors: np.ndarray) -> Scenario:
    """The scenario under a model, with the chance of stress that the monthly `factors` imply.

    History never says which regime held, so it is filtered, from the last gap on.
    """
    scenario = scenario.replace(model=model)
    if not scenario.regimes.active:
        return scenario
    seen = np.isfinite(factors[:, 0])
    factors = factors[: np.flatnonzero(seen)[-1] + 1]
    unbroken = factors[np.flatnonzero(~seen[: len(factors)]).max(initial=-1) + 1 :]
    chance = float(filter_regimes(scenario, unbroken)[-1])
    return scenario.replace(start_chance=min(chance, 1.0), observed=False)
