"""The convex policy as a method: raced on the desk's paths, and bounded."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bondmdp.methods.convex._bound import PLANS_A_DATE, convex_bounds
from bondmdp.methods.convex._policy import affordable_paths
from bondmdp.methods.convex._scenario import require_convex_method, solve_convex
from bondmdp.methods.desk import likely_slips, relaxed
from bondmdp.methods.desk._method import DeskRace
from bondmdp.methods.solver import Bounds, Solver
from paperlib.errors import InputError
from paperlib.experiment import Race, Result
from paperlib.scenario import Scenario

_RACE_WORK, _BOUND_WORK = 1.6e6, 1.3e6  # see `affordable_paths`
_FEWEST_PATHS, _FEWEST_BOUND_PATHS, _MOST_BOUND_PATHS = 100, 20, 400
_STRETCH = 20  # times the usual work, to reach the fewest paths


class ConvexMethod(Solver):
    """A quadratic programme at each date on each path, for up to 100 bonds."""

    solve = staticmethod(solve_convex)

    def check(self, scenario: Scenario) -> None:
        require_convex_method(scenario)
        if _paths(scenario, _STRETCH * _RACE_WORK) < min(_FEWEST_PATHS, scenario.paths):
            raise InputError(
                f"portfolio.months: planning {len(scenario.portfolio.labels)} holdings for "
                f"{scenario.portfolio.months} months on every path would take too long; use fewer "
                "months, bonds or paths"
            )

    def market(self, scenario: Scenario) -> Scenario:
        most = max(_paths(scenario, _RACE_WORK), _FEWEST_PATHS)
        return scenario.replace(paths=min(scenario.paths, most))

    def race(self, scenario: Scenario, names: Sequence[str]) -> Race:
        return DeskRace(scenario, names)

    def heuristic(self, scenario: Scenario) -> str:
        return "it plans on expected returns and risk, and then revises the plan each month"

    def warnings(self, scenario: Scenario) -> list[str]:
        paths = self.market(scenario).paths
        fewer = f"paths: only {paths:,} are used, as each needs its own plans; --seeds adds more"
        return likely_slips(scenario) + [fewer] * (paths < scenario.paths)

    def certifier(self, policy: Any) -> Callable[[int, Result], Bounds]:
        scenario, easier = policy.scenario, relaxed(policy.scenario)
        paths = _paths(easier, _BOUND_WORK / PLANS_A_DATE)
        paths = min(max(paths, _FEWEST_BOUND_PATHS), _MOST_BOUND_PATHS, scenario.paths)

        def bounds(seed: int, result: Result) -> Bounds:
            found = Bounds(*result.earned, np.nan, np.nan)
            if paths <= _paths(easier, _STRETCH * _BOUND_WORK / PLANS_A_DATE):
                both = convex_bounds(easier.replace(seed=seed), paths)[0]
                same = easier.desk_options == scenario.desk_options
                found = both if same else Bounds(*result.earned, *both[2:])
            # A plan's own value leaves out all that revising it gains.
            result.value = found.lower_bound
            return found

        return bounds


def _paths(scenario: Scenario, work: float) -> int:
    return affordable_paths(len(scenario.portfolio.labels), scenario.portfolio.months, work)
