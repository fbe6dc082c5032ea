"""`bondmdp solve`: one scenario, one method, and the policy beside its benchmarks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bondmdp.methods import choose
from bondmdp.methods.solver import Bounds
from paperlib.errors import InputError
from paperlib.experiment import STRATEGIES, Result, Runs, price_spread, run_method
from paperlib.metrics import std_error
from paperlib.published import is_paper
from paperlib.scenario import Scenario
from paperlib.seeds import parse_seeds

_WIDE_SPREAD = 2  # of a log price; the paper's are under 0.15


@dataclass(frozen=True, eq=False)
class Solution:
    """A solved scenario, averaged over seeds.

    With one seed a standard error is over paths. With several it is over seeds, and so includes
    the noise in a chain.

    Attributes:
        scenario: What was solved, with the number of paths that were used.
        method: The method's name.
        prices: "chain" or "true": what the policy was judged at.
        seeds: Those used.
        runs: Every seed's results.
        heuristic: Why the policy is not optimal, but for its grids; None if it is.
        warnings: What looks wrong: in the scenario, or in the solver's check of its own value.
    """

    scenario: Scenario
    method: str
    prices: str
    seeds: list[int]
    runs: Runs
    heuristic: str | None
    warnings: list[str]

    @property
    def value(self) -> float:
        """The solver's own estimate of its objective."""
        return float(np.mean(np.array([one.value for one in self._results("dp")])))

    @property
    def bounds(self) -> Bounds | None:
        """On the best objective, if the method gives any. One that it cannot give is NaN."""
        found = np.array([one.bounds for one in self._results("dp") if one.bounds])
        if not len(found):
            return None
        means = pd.DataFrame(found).mean().to_numpy(copy=True)
        if len(found) > 1:
            means[1::2] = [std_error(side[np.isfinite(side)]) for side in found[:, ::2].T]
        return Bounds(*means.tolist())

    @property
    def weights(self) -> pd.DataFrame:
        """The first purchase of each strategy that chooses one: strategies by holdings."""
        found = {name: [one.weights for one in self._results(name)] for name in STRATEGIES}
        rows = {name: np.mean(np.array(w), axis=0) for name, w in found.items() if w[0] is not None}
        return pd.DataFrame(rows, self.scenario.portfolio.labels).T

    @property
    def statistics(self) -> pd.DataFrame:
        """A row for each strategy; the policy is "dp"."""
        rows = {}
        for name in STRATEGIES:
            by_seed = pd.DataFrame(one.statistics for one in self._results(name))
            rows[name] = row = by_seed.mean()
            for key in by_seed.filter(like="std_error") if len(self.seeds) > 1 else ():
                row[key] = by_seed[key.replace("_std_error", "").replace("std_error", "mean")].sem()
        return pd.DataFrame(rows.values(), list(rows))

    def to_dict(self) -> dict[str, Any]:
        """What `bondmdp solve --json` prints."""
        scenario, weights = self.scenario, self.weights
        strategies = {name: row.dropna().to_dict() for name, row in self.statistics.iterrows()}
        strategies["mvo"]["weights"] = weights.loc["mvo"].tolist()
        for name, errors in self.runs.std_error().loc[""].iterrows() if self.seeds[1:] else ():
            strategies[name]["std_errors"] = errors.dropna().filter(regex="^(?!.*std_e)").to_dict()
        bounds = self.bounds._asdict() if self.bounds else {}
        return {
            "method": self.method,
            "prices": self.prices,
            "seeds": self.seeds,
            "paths": scenario.paths,
            "is_paper": is_paper(scenario),
            "recovered_parameters": scenario.model.persistence == Scenario().model.persistence,
            "desk_options": scenario.desk_options,
            "heuristic": self.heuristic,
            "warnings": self.warnings,
            "value": self.value,
            **{key: value for key, value in bounds.items() if np.isfinite(value)},
            "holdings": list(weights),
            "first_weights": weights.loc["dp"].tolist(),
            "strategies": strategies,
        }

    def _results(self, strategy: str) -> list[Result]:
        return [by_strategy[strategy] for by_strategy in self.runs.results[""].values()]


def solve_scenario(
    scenario: Scenario | None = None,
    method: str = "chain",
    prices: str | None = None,
    seeds: str | Iterable[int] | None = None,
) -> Solution:
    """Solve a scenario, and race its policy against the benchmarks.

    Args:
        scenario: By default, the paper's base case.
        method: One of `bondmdp.methods.METHODS`. "chain" is the paper's.
        prices: Judge the policy at "chain" or at "true" prices. The default is the method's own.
        seeds: By default the scenario's one seed.

    Example:
        >>> found = solve_scenario(Scenario().replace(paths=1000), "exact")
        >>> found.weights.loc["dp"].idxmax()
        '10y'
        >>> bool(found.statistics.loc["dp", "gap_to_equal_pp"] > 1)
        True
    """
    scenario = scenario or Scenario()
    seeds = [scenario.seed] if seeds is None else parse_seeds(seeds)
    solver = choose(method, scenario, prices=prices, certify=True)
    solver.check(scenario)
    solver.require_memory(scenario)
    try:
        with np.errstate(over="raise"):
            runs = run_method(solver, {"": scenario}, seeds, STRATEGIES)
    except FloatingPointError:
        raise InputError(
            "model: wealth overflows, as prices swing so widely; lower model.volatility, "
            "model.persistence, the months or the longest maturity"
        ) from None
    warnings = solver.warnings(scenario) + runs.results[""][seeds[0]]["dp"].warnings
    if (spread := price_spread(scenario)) > _WIDE_SPREAD:
        warnings.append(
            f"a bond's log price has a standard deviation of {spread:.3g}, so means rest on a few "
            "paths and their errors are understated; check model.persistence and model.volatility"
        )
    heuristic = solver.heuristic(scenario)
    scenario = scenario.model_copy(update={"paths": solver.market(scenario).paths})
    return Solution(scenario, method, solver.prices, seeds, runs, heuristic, warnings)


def solve(
    scenario: Scenario | None = None,
    method: str = "chain",
    prices: str | None = None,
    seeds: str | Iterable[int] | None = None,
) -> dict[str, Any]:
    """`solve_scenario`, as the dictionary that `bondmdp solve --json` prints."""
    return solve_scenario(scenario, method, prices, seeds).to_dict()
