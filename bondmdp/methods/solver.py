"""What the tools ask of a method, beyond what the paper's experiment does."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from paperlib.experiment import ChainMethod, Method, Result
from paperlib.scenario import Scenario


class Bounds(NamedTuple):
    """Estimates of two numbers between which the best objective lies; NaN if there is none."""

    lower_bound: float
    lower_bound_std_error: float
    upper_bound: float
    upper_bound_std_error: float


class Solver(Method):
    """A method with what `solve`, backtests and advice need. Give it `check` and `solve`.

    Args:
        prices: What to judge the policy at. Only the chain has any but "true".
        certify: Whether the policy's results get `bounds`.
    """

    def __init__(self, prices: str | None = None, certify: bool = False) -> None:
        super().__init__(prices)
        self._certify = certify

    def suits(self, scenario: Scenario) -> bool:
        """Whether to use this solver, where a method's name stands for several."""
        return True

    def myopic(self, scenario: Scenario) -> Any:
        """A policy for date 0 that looks only a month ahead."""
        return self.solve(scenario.replace(months=1))

    def heuristic(self, scenario: Scenario) -> str | None:
        """Why the policy is not optimal; None if it is, but for its grids."""
        return None

    def warnings(self, scenario: Scenario) -> list[str]:
        """What looks like a slip in the scenario."""
        return []

    def certifier(self, policy: Any) -> Callable[[int, Result], Bounds | None]:
        """A function from a seed, and the policy's result on it, to bounds on the optimum."""
        return lambda seed, result: None

    def review(self, entrants: dict[str, Any], results: Mapping[int, dict[str, Result]]) -> None:
        if self._certify and "dp" in entrants:
            bounds = self.certifier(entrants.pop("dp"))  # popped, so that it can be let go
            for seed, found in results.items():
                found["dp"].bounds = bounds(seed, found["dp"])


class ChainSolver(Solver, ChainMethod):
    """The paper's method."""
