"""Race a desk's policy against its benchmarks, on fresh paths at true prices."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np
from scipy.optimize import minimize

from paperlib.desk._bound import dual_bound, relaxed
from paperlib.desk._paths import desk_paths
from paperlib.desk._solver import require_desk_method, solve_desk
from paperlib.desk._weights import alive, each_holding
from paperlib.desk.bank import bank_statistics, unit_growth
from paperlib.desk.risk import certainty_equivalent, expected_shortfall, penalised_wealth
from paperlib.errors import InputError, suggest
from paperlib.experiment import STRATEGIES, Runs, Statistics, _named_weights, tidy
from paperlib.metrics import paired_gap, statistics, t_value
from paperlib.scenario import Scenario
from paperlib.seeds import parse_seeds
from paperlib.simulate import Outcome, Paths, Strategy, simulate
from paperlib.strategies import buy_and_hold, fixed_target, mean_variance_weights

_KNOWN = (*STRATEGIES, "myopic", "static")


def follow(scenario: Scenario, paths: Paths, strategy: Strategy) -> Outcome:
    """`simulate`, with the scenario's costs and impact. With a bank it records the weights."""
    portfolio = scenario.portfolio
    cost, impact = (each_holding(scenario, key) for key in (portfolio.cost, portfolio.impact))
    return simulate(paths, strategy, cost, impact=impact, record=paths.outflows is not None)


def desk_statistics(scenario: Scenario, paths: Paths, outcome: Outcome) -> dict[str, float]:
    """The paper's statistics, with expected shortfall, certainty equivalent and the bank's figures.

    With a bank, wealth is that of 1 left in the portfolio, so an outflow is not counted as a loss.
    """
    growth = unit_growth(paths, outcome)
    found = statistics(outcome) | {
        key: value
        for key, value in statistics(replace(outcome, wealth=growth)).items()
        if not key.endswith("_wealth")
    }
    sure, error = certainty_equivalent(growth[-1], scenario.objective.risk_aversion)
    found["expected_shortfall"] = expected_shortfall(growth[-1])
    found |= {"certainty_equivalent": sure, "certainty_equivalent_std_error": error}
    return found | (bank_statistics(scenario, paths, outcome) if scenario.bank.deposits else {})


def _rebalanced(scenario: Scenario, weights: np.ndarray) -> Strategy:
    """Trade back to these weights every month, with a matured bond's share kept in cash."""
    targets = [weights * alive(scenario, date) for date in range(scenario.portfolio.months)]
    for target in targets:
        target[-1] += (weights - target).sum()
    return lambda now: fixed_target(targets[now.date])(now)


def best_static_mix(scenario: Scenario, sample: Paths) -> tuple[Strategy, np.ndarray]:
    """The mix, held or rebalanced, with the best certainty equivalent on `sample`; its weights."""

    def loss_pct(weights: np.ndarray, kind: Callable[[np.ndarray], Strategy]) -> float:
        growth = unit_growth(sample, follow(scenario, sample, kind(_on_simplex(weights))))
        return -100 * certainty_equivalent(growth[-1], scenario.objective.risk_aversion)[0]

    holdings, found = len(scenario.portfolio.labels), []
    for kind in (buy_and_hold, partial(_rebalanced, scenario)):
        best = minimize(
            loss_pct,
            np.full(holdings, 1 / holdings),
            args=(kind,),
            method="SLSQP",
            bounds=[(0, 1)] * holdings,
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like},
            options={"ftol": 1e-9, "eps": 1e-6},
        )
        found.append((best.fun, kind(_on_simplex(best.x)), _on_simplex(best.x)))
    return min(found, key=lambda entry: round(entry[0], 7))[1:]


def _on_simplex(weights: np.ndarray) -> np.ndarray:
    weights = np.where(weights > 1e-9, weights, 0)
    return weights / weights.sum()


def evaluate_desk(
    scenarios: Mapping[Hashable, Scenario],
    seeds: str | Iterable[int],
    *,
    strategies: Sequence[str] = STRATEGIES[:3],
    certify: bool = False,
) -> Runs:
    """Solve each named scenario once, and race its policy on each seed's fresh paths.

    The policy's rows are under "dp", with its `value` and its first `weight_<label>`. Besides the
    paper's benchmarks there are "myopic" and "static", the best static mix. Equal weight is over
    the bonds alone, and no benchmark but "myopic" obeys limits or the liquidity rule.

    With `certify`, the policy adds `lower_bound` and `upper_bound` on the best objective. Options
    that `dual_bound` does not take are left out of the upper one, which is then loose.
    """
    seeds = parse_seeds(seeds)
    for name in set(strategies) - set(_KNOWN):
        raise InputError(f"strategy {name!r} is unknown; {suggest(name, _KNOWN)}")
    for scenario in scenarios.values():
        require_desk_method(scenario)
    return Runs(tidy({n: _by_seed(s, seeds, strategies, certify) for n, s in scenarios.items()}))


def _by_seed(
    scenario: Scenario, seeds: list[int], strategies: Sequence[str], certify: bool
) -> dict[int, Statistics]:
    solved = {
        name: solve_desk(scenario, myopic=name == "myopic")
        for name in ("dp", "myopic")
        if name in strategies
    }
    found = {seed: _race(scenario.replace(seed=seed), solved, strategies) for seed in seeds}
    if "dp" not in solved:
        return found
    policy, labels = solved.pop("dp"), scenario.portfolio.labels
    first = _named_weights(labels, policy.first_weights)
    for result in found.values():
        result["dp"] |= first | {"value": policy.value}
    if certify:
        easier = relaxed(scenario)
        same = easier.desk_options == scenario.desk_options and not policy.heuristic
        if not same:
            steps = policy._lattice.steps
            del policy  # the two need not fit in memory together
            policy = solve_desk(easier.replace(weight_steps=steps))
        for seed, result in found.items():
            bound = {k: v for k, v in asdict(dual_bound(policy, seed=seed)).items() if v < np.inf}
            result["dp"] |= {k: v for k, v in bound.items() if ("bound" if same else "upper") in k}
    else:
        for result in found.values():
            del result["dp"]["lower_bound"], result["dp"]["lower_bound_std_error"]
    return found


def _race(scenario: Scenario, solved: Mapping[str, Strategy], names: Sequence[str]) -> Statistics:
    """One seed's statistics."""
    labels, gamma = scenario.portfolio.labels, scenario.objective.risk_aversion
    sample = desk_paths(scenario, "mvo")
    unlevered = replace(sample, outflows=None)
    growth = [simulate(unlevered, buy_and_hold(one)).wealth[-1] for one in np.eye(len(labels))]
    mixes = {
        "equal": each_holding(scenario, 1 / len(scenario.portfolio.maturities)),
        "mvo": mean_variance_weights(np.transpose(growth), scenario.objective.mvo_risk_aversion),
    }
    entrants = dict(solved)
    for name, weights in mixes.items():
        entrants[name] = buy_and_hold(weights)
        entrants[f"{name}_rebalanced"] = _rebalanced(scenario, weights)
    if "static" in names:
        entrants["static"], mixes["static"] = best_static_mix(scenario, sample)
    del sample, unlevered

    paths = desk_paths(scenario)

    def per_unit(outcome: Outcome) -> Outcome:
        return replace(outcome, wealth=unit_growth(paths, outcome))

    held = {name: per_unit(follow(scenario, paths, entrants[name])) for name in ("equal", "mvo")}
    found: Statistics = {}
    for name in names:
        outcome = follow(scenario, paths, entrants[name])
        found[name] = result = desk_statistics(scenario, paths, outcome)
        for other in () if name in held else held:
            gap, error = paired_gap(per_unit(outcome), held[other])
            result[f"gap_to_{other}_pp"], result[f"gap_to_{other}_std_error_pp"] = gap, error
            result[f"t_to_{other}"] = t_value(gap, error)
        if name in ("mvo", "static"):
            result |= _named_weights(labels, mixes[name])
        if name == "dp":
            scores = penalised_wealth(per_unit(outcome).wealth, scenario.objective.drawdown_penalty)
            result["lower_bound"], result["lower_bound_std_error"] = certainty_equivalent(
                scores, gamma
            )
    return found
