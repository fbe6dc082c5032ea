"""The paper's experiment with the exact policy in place of the chain's."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

from paperlib.exact import _bounds
from paperlib.exact._switching import require_exact_method, solve_exact
from paperlib.experiment import STRATEGIES, Race, Runs, Statistics, _named_weights, tidy
from paperlib.paths import model_paths
from paperlib.scenario import Scenario
from paperlib.seeds import parse_seeds

_BOUNDS = ("lower_bound", "lower_bound_std_error", "upper_bound", "upper_bound_std_error")


def evaluate_exact(
    scenarios: Mapping[Hashable, Scenario],
    seeds: str | Iterable[int],
    *,
    strategies: Sequence[str] = STRATEGIES[:3],
    certify: bool = True,
) -> Runs:
    """Solve each named scenario, and race its policy on each seed's fresh paths.

    They are the paths of `evaluate(..., prices="true")`, so the two compare seed by seed. The
    policy's rows are under "dp", and add `value`, its first `weight_<label>` and, if `certify`,
    `lower_bound` and `upper_bound`, each with a `_std_error`.
    """
    seeds = parse_seeds(seeds)
    for scenario in scenarios.values():
        require_exact_method(scenario)

    found: dict[Hashable, dict[int, Statistics]] = {name: {} for name in scenarios}
    for name, scenario in scenarios.items():
        policy = solve_exact(scenario) if "dp" in strategies else None
        for seed in seeds:
            seeded = scenario.replace(seed=seed)
            race = Race(seeded, model_paths(seeded), model_paths(seeded, "mvo"))
            found[name][seed] = result = race.run(policy, scenario.portfolio.cost, strategies)
            del race  # its paths may be as large as the policy
            if policy:
                result["dp"] |= _named_weights(scenario.portfolio.labels, policy.first_weights)
                result["dp"]["value"] = policy.value
            if policy and certify:
                certificate = _bounds.certify(policy, seed=seed)
                result["dp"] |= {key: getattr(certificate, key) for key in _BOUNDS}
    return Runs(tidy(found))
