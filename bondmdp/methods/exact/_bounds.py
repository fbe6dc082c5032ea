"""A lower and an upper bound on the best expected wealth, neither of which trusts the grid.

Let u[t, k] be the piecewise cubic through v[t, k] on the grid. Charge each unit of money held in
bond k over a month the *surprise*

    R_k u[t + 1, k](next f) - E[ R_k u[t + 1, k](next f) | f ].

The expectation is in closed form, so the surprise has mean zero whatever u is, and costs nothing
on average to anyone who cannot see the future. Hence:

- the policy's wealth less its charges estimates the policy's worth, with little noise;
- the best wealth less charges *with* sight of the whole path is, on average, at least what any
  policy can earn (the information relaxation of Brown, Smith and Sun, 2010).

A poor grid moves the two bounds apart, and cannot make either wrong.
"""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from bondmdp.methods.exact._switching import ExactPolicy, switch
from paperlib.errors import InputError
from paperlib.metrics import std_error
from paperlib.nelson_siegel import simulate_factors
from paperlib.seeds import parse_seeds, stream

DEFAULT_PATHS = 2000
MAX_PATH_DATES = 20_000_000
_DEFAULT_WORK = 1_000_000  # paths x months x bonds
_FEWEST_DEFAULT_PATHS = 50
_BATCH = 2000  # paths at a time, to bound the memory


@dataclass(frozen=True)
class Certificate:
    """Estimates of two numbers between which the best expected terminal wealth lies.

    Attributes:
        lower_bound: What the policy earns.
        upper_bound: What no policy can exceed.
        gap_std_error: That of their difference. They share paths, so it is the smallest.
    """

    lower_bound: float
    lower_bound_std_error: float
    upper_bound: float
    upper_bound_std_error: float
    gap_std_error: float
    paths: int

    @property
    def gap_bp(self) -> float:
        """The most that a better policy could add, in basis points of starting wealth."""
        return 1e4 * (self.upper_bound - self.lower_bound)


def certify(
    policy: ExactPolicy, *, paths: int | None = None, seed: int | None = None
) -> Certificate:
    """Bound the optimum of the policy's scenario, on fresh paths.

    Args:
        policy: From `solve_exact`, on any grid.
        paths: By default 2,000, or fewer where bonds times months is over 500.
        seed: By default the scenario's.
    """
    if not isinstance(policy, ExactPolicy):
        raise InputError("policy: only the result of `solve_exact` can be certified")
    scenario, costs = policy.scenario, policy._costs
    months = scenario.portfolio.months
    if paths is None:
        affordable = _DEFAULT_WORK // (months * len(costs))
        paths = min(DEFAULT_PATHS, max(_FEWEST_DEFAULT_PATHS, affordable))
    most = MAX_PATH_DATES // (months + len(costs))
    if not isinstance(paths, Integral) or not 2 <= paths <= most:
        raise InputError(f"paths: give a whole number from 2 to {most:,}")
    rng = stream(scenario.seed if seed is None else parse_seeds(seed)[0], "certificate")
    factors = simulate_factors(scenario.model, months, paths, rng)

    # What 1 in each bond before a date's trade becomes on each path, less all later charges.
    lower, upper = np.ones((2, len(costs), paths))
    for date in reversed(range(months)):
        v = policy._v(date + 1) if date + 1 < months else None
        for first in range(0, paths, _BATCH):
            batch = slice(first, first + _BATCH)
            now, after = factors[date, batch], factors[date + 1, batch]
            returns, surprise = _surprise(policy, date, v, now, after)
            followed = returns * lower[:, batch] - surprise
            foreseen = returns * upper[:, batch] - surprise
            if date:
                moves = switch(policy._q(date, now), costs)[1]
                stays = moves == np.arange(len(costs))[:, None]
                kept = np.where(stays, 1, 1 - costs[:, None] - costs[moves])
                followed = kept * np.take_along_axis(followed, moves, axis=0)
                foreseen = switch(foreseen, costs)[0]
            lower[:, batch], upper[:, batch] = followed, foreseen
    low, high = lower[policy.first_weights.argmax()], upper.max(axis=0)
    return Certificate(
        float(low.mean()),
        std_error(low),
        float(high.mean()),
        std_error(high),
        std_error(high - low),
        int(paths),
    )


def _surprise(
    policy: ExactPolicy, date: int, v: np.ndarray | None, now: np.ndarray, after: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each bond's return and surprise (bonds, paths) over a month; `v` is None at the horizon."""
    exposure, grid = policy._exposure, policy._grids[date + 1]
    returns = np.exp(exposure[date + 1] @ after.T - exposure[date] @ now.T)
    expected = policy._expected_returns(date, now)
    if v is None:
        return returns, returns - expected
    realised = returns * grid.interpolate(v, after)
    return returns, realised - expected * grid.expect(v, now, exposure[date + 1])
