"""The paper's experiment: solve a chain, and race its policy against the benchmarks."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from paperlib.bellman import solve_chain
from paperlib.errors import InputError, suggest
from paperlib.metrics import paired_gap, statistics, t_value
from paperlib.paths import chain_paths, estimate_chain, model_paths
from paperlib.scenario import Scenario
from paperlib.seeds import parse_seeds
from paperlib.simulate import Outcome, Paths, Strategy, simulate
from paperlib.strategies import benchmarks, mean_variance_weights

STRATEGIES = ("dp", "equal", "mvo", "equal_rebalanced", "mvo_rebalanced")
Statistics = dict[str, dict[str, float]]


class Race:
    """One seed's evaluation paths and benchmarks, shared by every policy that runs on them.

    Args:
        scenario: Its cost and rho are not used here, so one race serves them all.
        paths: The evaluation paths.
        sample: Independent paths, from which the mean-variance weights are estimated.
    """

    def __init__(self, scenario: Scenario, paths: Paths, sample: Paths) -> None:
        self.paths, self._labels = paths, scenario.portfolio.labels
        aversion = scenario.objective.mvo_risk_aversion
        self.mvo_weights = mean_variance_weights(sample.returns.prod(axis=0), aversion)
        self._benchmarks = benchmarks(self.mvo_weights)
        # Buy-and-hold pays no cost, so it is simulated once.
        self._held = {name: simulate(paths, self._benchmarks[name]) for name in ("equal", "mvo")}
        self._held_statistics = {name: statistics(held) for name, held in self._held.items()}

    def run(
        self,
        policy: Strategy | None,
        cost: float | Sequence[float],
        strategies: Iterable[str] = STRATEGIES,
    ) -> Statistics:
        """The statistics of each named strategy. The policy's, with its gaps, are under "dp"."""
        entrants = self._benchmarks | ({"dp": policy} if policy else {})
        found = {}
        for name in strategies:
            if name not in entrants:
                raise InputError(f"strategy {name!r} is unknown; {suggest(name, entrants)}")
            if name in self._held:
                found[name] = dict(self._held_statistics[name])
            else:
                outcome = simulate(self.paths, entrants[name], cost)
                found[name] = statistics(outcome) | self._gaps(outcome)
        if "mvo" in found:
            found["mvo"] |= _named_weights(self._labels, self.mvo_weights)
        return found

    def _gaps(self, outcome: Outcome) -> dict[str, float]:
        found = {}
        for name, held in self._held.items():
            gap, error = paired_gap(outcome, held)
            found[f"gap_to_{name}_pp"] = gap
            found[f"gap_to_{name}_std_error_pp"] = error
            found[f"t_to_{name}"] = t_value(gap, error)
        return found


@dataclass(frozen=True, eq=False)
class Runs:
    """Statistics by seed. `tidy` has the columns scenario, seed, strategy, statistic and value."""

    tidy: pd.DataFrame

    def mean(self) -> pd.DataFrame:
        """Averages over seeds: a row for each scenario and strategy, a column a statistic."""
        return self._over_seeds("mean")

    def std_error(self) -> pd.DataFrame:
        """Their standard errors. Each seed counts its own chain, so these include its noise."""
        return self._over_seeds("sem")

    def _over_seeds(self, how: str) -> pd.DataFrame:
        groups = self.tidy.groupby(["scenario", "strategy", "statistic"], sort=False)["value"]
        rows = pd.MultiIndex.from_frame(self.tidy[["scenario", "strategy"]].drop_duplicates())
        return groups.agg(how).unstack().reindex(rows, columns=self.tidy["statistic"].unique())


def evaluate(
    scenarios: Mapping[Hashable, Scenario],
    seeds: str | Iterable[int],
    *,
    prices: str = "chain",
    strategies: Sequence[str] = STRATEGIES[:3],
) -> Runs:
    """Run the paper's method on each named scenario, once for each seed.

    `prices` is "chain" for walks through the policy's own chain, as in the paper, or "true" for
    fresh paths of the model. Scenarios that differ only in cost or rho share chain and paths.
    """
    if prices not in ("chain", "true"):
        raise InputError(f"prices: {prices!r} is unknown; use 'chain' or 'true'")
    seeds = parse_seeds(seeds)
    found: dict[Hashable, dict[int, Statistics]] = {name: {} for name in scenarios}
    for market, names in _by_market(scenarios).items():
        for seed in seeds:
            seeded = market.replace(seed=seed)
            chain = estimate_chain(seeded)
            draws = (
                chain_paths(seeded, chain, use) if prices == "chain" else model_paths(seeded, use)
                for use in ("evaluation", "mvo")
            )
            race = Race(seeded, *draws)
            for name in names:
                portfolio, rho = scenarios[name].portfolio, scenarios[name].objective.rho
                policy = solve_chain(chain, portfolio, rho) if "dp" in strategies else None
                found[name][seed] = result = race.run(policy, portfolio.cost, strategies)
                if policy:
                    result["dp"] |= _named_weights(portfolio.labels, policy.first_weights)
                    result["dp"]["value"] = policy.value
    return Runs(tidy(found))


def _by_market(scenarios: Mapping[Hashable, Scenario]) -> dict[Scenario, list[Hashable]]:
    """The names of the scenarios that can share a chain and paths, under what they share."""
    markets: dict[Scenario, list[Hashable]] = {}
    for name, scenario in scenarios.items():
        require_chain_method(scenario)
        markets.setdefault(scenario.replace(cost=0, rho=1, seed=0), []).append(name)
    return markets


def _named_weights(labels: Iterable[str], weights: np.ndarray) -> dict[str, float]:
    return {f"weight_{label}": weight for label, weight in zip(labels, weights.tolist())}


def tidy(found: Mapping[Hashable, Mapping[int, Statistics]]) -> pd.DataFrame:
    """Statistics by scenario and seed, as the rows that `Runs` holds."""
    rows = [
        (name, seed, strategy, statistic, value)
        for name, by_seed in found.items()
        for seed, by_strategy in by_seed.items()
        for strategy, values in by_strategy.items()
        for statistic, value in values.items()
    ]
    frame = pd.DataFrame(rows, columns=["scenario", "seed", "strategy", "statistic", "value"])
    return frame.astype({"value": np.float64})


def require_chain_method(scenario: Scenario) -> None:
    """Refuse a scenario with options that the paper's method would silently ignore."""
    if used := scenario.desk_options:
        raise InputError(
            f"{used[0]}: the paper's chain method does not have this option; leave it out, "
            "or use `bondmdp solve --method exact` or notebooks 19-22"
        )
