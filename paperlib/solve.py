"""`bondmdp solve`: one scenario, one method, and the policy beside its benchmarks."""

from collections.abc import Iterable
from typing import Any

from paperlib.errors import InputError
from paperlib.experiment import STRATEGIES, Runs, evaluate
from paperlib.published import is_paper
from paperlib.scenario import Scenario
from paperlib.seeds import parse_seeds


def solve(
    scenario: Scenario | None = None,
    method: str = "chain",
    prices: str | None = None,
    seeds: str | Iterable[int] | None = None,
) -> dict[str, Any]:
    """Solve a scenario and simulate the result. Returns what `bondmdp solve --json` prints.

    Args:
        scenario: By default, the paper's base case.
        method: "chain", the paper's method, or "exact", which also takes the desk's options.
        prices: Judge the policy at "chain" or at "true" prices. The default is the method's own.
        seeds: By default the scenario's one seed, and then a `std_error` is over paths. With
            several it is over seeds, and so includes the noise in the chain.
    """
    scenario = scenario or Scenario()
    seeds = [scenario.seed] if seeds is None else parse_seeds(seeds)
    heuristic, warnings = None, []
    if method == "chain":
        prices = prices or "chain"
        runs = evaluate({"": scenario}, seeds, prices=prices, strategies=STRATEGIES)
    elif method == "exact":
        if prices not in (None, "true"):
            raise InputError("prices: the exact method has no chain; use 'true', or leave it out")
        prices = "true"
        if scenario.desk_options:
            from paperlib.desk import evaluate_desk, likely_slips, why_heuristic

            runs = evaluate_desk({"": scenario}, seeds, strategies=STRATEGIES, certify=True)
            heuristic, warnings = why_heuristic(scenario), likely_slips(scenario)
        else:
            from paperlib.exact import evaluate_exact

            runs = evaluate_exact({"": scenario}, seeds, strategies=STRATEGIES)
    else:
        raise InputError(f"method: {method!r} is unknown; use 'chain' or 'exact'")
    recovered = scenario.model.persistence == Scenario().model.persistence
    about: dict[str, Any] = {
        "method": method,
        "prices": prices,
        "seeds": seeds,
        "paths": scenario.paths,
    }
    about |= {"is_paper": is_paper(scenario), "recovered_parameters": recovered}
    about |= {"desk_options": scenario.desk_options, "heuristic": heuristic, "warnings": warnings}
    return about | _summary(runs, scenario.portfolio.labels, len(seeds))


def _summary(runs: Runs, labels: list[str], seeds: int) -> dict[str, Any]:
    means, errors = runs.mean().loc[""], runs.std_error().loc[""]
    strategies = {name: row.dropna().to_dict() for name, row in means.iterrows()}
    for name, found in strategies.items():
        if f"weight_{labels[0]}" in found:
            found["weights"] = [found.pop(f"weight_{label}") for label in labels]
        if seeds > 1:
            for key in found:
                if "std_error" in key:
                    estimate = key.replace("_std_error", "") if key != "std_error" else "mean"
                    found[key] = float(errors.loc[name, estimate])
            found["std_errors"] = (
                errors.loc[name].dropna().filter(regex="^(?!.*std_error)").to_dict()
            )
    policy = strategies["dp"]
    solver = {key: policy.pop(key) for key in list(policy) if key == "value" or "_bound" in key}
    first = {"holdings": labels, "first_weights": policy.pop("weights")}
    return solver | first | {"strategies": strategies}
