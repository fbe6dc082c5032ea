"""The switching solver as a method, and the paper's experiment with its policy."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

from bondmdp.methods.exact._bounds import certify
from bondmdp.methods.exact._switching import myopic_policy, require_exact_method, solve_exact
from bondmdp.methods.solver import Bounds, Solver, ValueCheck
from paperlib.experiment import STRATEGIES, Result, Runs, run_method
from paperlib.scenario import Scenario


class ExactMethod(Solver):
    """The best expected wealth, in the continuous model."""

    check = staticmethod(require_exact_method)
    solve = staticmethod(solve_exact)
    myopic = staticmethod(myopic_policy)

    def suits(self, scenario: Scenario) -> bool:
        return not scenario.desk_options

    def value_check(self, scenario: Scenario) -> ValueCheck:
        return ValueCheck("go by the bounds, or give `solve_exact` more `points`")

    def certifier(self, policy: Any) -> Callable[[int, Result], Bounds]:
        def bounds(seed: int, _: Result) -> Bounds:
            found = certify(policy, seed=seed)
            return Bounds(*(getattr(found, key) for key in Bounds._fields))

        return bounds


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
    return run_method(ExactMethod(certify=certify), scenarios, seeds, strategies)
