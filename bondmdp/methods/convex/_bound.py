"""How much any policy could add to the planner's: an information relaxation, as in `desk._bound`.

A seer knows the whole path, and is charged for each unit of money the surprise in the marginal
utility that it delivers. Surprises have mean zero, so no real policy can expect more than the seer.
Here marginal utilities come from the plans' values and slopes.

A plan is not quite optimal, and a seer with a linear objective would make much of its small
errors. So each month's marginal utilities are *tilted*, by exp(a - b . shocks), to those of an
investor who has mended that month's weights. Utility lies under its tangent at any point, so the
bound holds for every tilt, and a good one loses only the square of the error.
"""

import numpy as np

from bondmdp.market.instruments import holding_returns, model_curve
from bondmdp.methods.convex._plan import Planner
from bondmdp.methods.convex._scenario import solve_convex
from bondmdp.methods.desk import desk_paths
from bondmdp.methods.desk._bound import _before_trade, _quadrature
from bondmdp.methods.desk.regimes import dynamics
from bondmdp.methods.desk.risk import _in_wealth, utility
from bondmdp.methods.solver import Bounds
from paperlib.metrics import std_error
from paperlib.scenario import Scenario
from paperlib.seeds import stream
from paperlib.simulate import simulate

PLANS_A_DATE = 33  # on each path: the star, the quadrature, what happened, and the policy's own
_STAR = np.sqrt(3) * np.vstack([np.eye(3), -np.eye(3)])  # equally weighted: exact for cubics


def convex_bounds(scenario: Scenario, paths: int) -> tuple[Bounds, float]:
    """Certainty equivalents of the policy and of the seer, and the standard error of their gap.

    The scenario must have no limits and no impact.
    """
    seer, gamma = _Seer(scenario.replace(paths=paths)), scenario.objective.risk_aversion
    own, bound = seer.utilities()
    lower = _in_wealth(own, gamma)
    if abs(1 - gamma) >= 1e-6 and (1 - gamma) * bound.mean() <= 0:  # beyond any utility
        return Bounds(float(lower.mean()), std_error(lower), np.nan, np.nan), np.nan
    upper = _in_wealth(bound, gamma)
    ends = (value for side in (lower, upper) for value in (float(side.mean()), std_error(side)))
    return Bounds(*ends), std_error(upper - lower)


class _Seer:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.policy = scenario, solve_convex(scenario)
        self.gamma, self.costs = scenario.objective.risk_aversion, np.asarray(self.policy.cost)
        self.market, (self.law,) = desk_paths(scenario, "bound"), dynamics(scenario)
        self.factors = self.market.signals["factors"]
        outcome = simulate(self.market, self.policy, self.costs, record=True)
        assert outcome.weights is not None
        self.weights, self.final = outcome.weights, outcome.wealth[-1]
        self.invested = outcome.wealth[:-1] * (1 - outcome.cost_paid)

    def utilities(self) -> tuple[np.ndarray, np.ndarray]:
        """On each path, the policy's utility and the seer's, less noise of mean zero."""
        gamma, market, paths = self.gamma, self.market, len(self.final)
        rng = stream(self.scenario.seed, "bound quadrature")
        whiten = np.linalg.pinv(self.law.shock_scale, 1e-7)
        scale, level, held = np.ones(paths), None, None
        noise, surprises = np.zeros((2, paths)), []
        for t in range(len(self.weights)):
            met = (self.factors[t + 1] - self.law.forecast(self.factors[t])) @ whiten.T
            shift, slope, centre = self._tilt(t, held, level)
            points, chances = _centred(*_quadrature(paths, rng), centre)
            shocks = np.concatenate([met[None], points]) @ (whiten @ self.law.shock_scale)
            signs = np.vstack([np.ones(paths), -chances])  # what happened, less its mean
            tilts = scale * np.exp(shift - np.sum(slope * shocks, axis=2))
            marginal, value, moved = self._delivered(t, shocks)
            surprises.append(np.einsum("sp,spk->pk", signs * tilts, marginal))
            dual = self._conjugate(value, tilts)
            noise += np.sum(signs * np.stack([utility(value, gamma), dual]), axis=1)
            scale, held = tilts[0], moved[0] / moved[0].sum(axis=1, keepdims=True)
            level = value[0] ** (1 - gamma) / moved[0].sum(axis=1)

        worth = np.outer(scale * self.final**-gamma, np.ones(len(self.costs)))
        for t in reversed(range(len(surprises))):
            income = 0 if market.income is None else market.income[t]
            worth = (market.returns[t] - income) * worth + income * worth[:, -1:] - surprises[t]
            worth = _before_trade(worth, self.costs) if t else worth
        bound = self._conjugate(self.final, scale) + worth.max(axis=1)
        return utility(self.final, gamma) - noise[0], bound - noise[1]

    def _conjugate(self, wealth: np.ndarray, tilt: np.ndarray) -> np.ndarray:
        """Where utility's tangent meets zero wealth, if its slope is `tilt` times this wealth's."""
        touching = wealth * tilt ** (-1 / (self.gamma or 1))
        return utility(touching, self.gamma) - touching ** (1 - self.gamma)

    def _tilt(
        self, t: int, held: np.ndarray | None, level: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """a, b, and the mean shock when weighted by the tilted marginal utility.

        `level` is the marginal utility of wealth that last month's charge assumed.
        """
        weights, paths = self.weights[t], len(self.final)
        if not self.gamma:
            return np.zeros(paths), np.zeros((paths, 3)), np.zeros((paths, 3))
        exposure = self.policy.forecast.closing[t] @ self.law.shock_scale
        risk = self.gamma * weights @ exposure
        star, chances = _centred(_STAR[:, None], np.full((len(_STAR), 1), 1 / len(_STAR)), -risk)
        marginal = chances[..., None] * self._delivered(t, star)[0]
        shares = np.sum(marginal * weights, axis=2)
        gains = marginal.sum(axis=0) / shares.sum(axis=0)[:, None] - 1 + risk @ exposure.T
        planner = Planner(exposure[None], risk_aversion=self.gamma, cost=self.costs * (t > 0))
        starts = weights if held is None else held
        mended = [planner(row[None], start).weights[0] for row, start in zip(gains, starts)]
        slope = self.gamma * (mended - weights) @ exposure
        centre = np.einsum("sp,spi->pi", shares / shares.sum(axis=0), star) - slope
        if held is None or level is None:
            return np.zeros(paths), slope, centre
        tilted = np.einsum("sp,spk->pk", np.exp(-np.sum(slope * star, axis=2)), marginal)
        found = np.sum(held * _before_trade(tilted, self.costs), axis=1)
        return min(self.gamma, 1) * np.log(level / found), slope, centre

    def _delivered(self, t: int, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """After month t's shocks (cases, paths, 3): the marginal utility of money that was put in
        each holding, the certainty equivalent, and the money in each holding."""
        portfolio, cases = self.scenario.portfolio, len(shocks)
        later = self.law.forecast(self.factors[t]) + shocks @ self.law.shock_scale.T
        ends = np.tile(self.factors[t], (cases, 1)), later.reshape(-1, 3)
        returns, income = holding_returns(
            lambda end, years: model_curve(ends[end], self.scenario.model.decay)(years),
            np.subtract(portfolio.maturities, t / 12),
            portfolio.coupons,
            1,
            portfolio.cash,
        )
        paid = np.zeros_like(returns[0]) if income is None else income[0]
        kept = returns[0] - paid
        money = np.tile(self.weights[t] * self.invested[t, :, None], (cases, 1))
        held = money * kept
        held[:, -1] += np.sum(money * paid, axis=1)
        value, slopes = held.sum(axis=1), np.ones_like(held)
        if t + 1 < portfolio.months:
            weights = held / value[:, None]
            _, growth, slopes = map(np.array, zip(*self.policy.plans(t + 1, ends[1], weights)))
            slopes += 1 - np.sum(slopes * weights, axis=1, keepdims=True)
            value, slopes = value * np.exp(growth), slopes * np.exp(growth)[:, None]
        marginal = value[:, None] ** -self.gamma * (kept * slopes + paid * slopes[:, -1:])
        shape = *shocks.shape[:2], -1
        return marginal.reshape(shape), value.reshape(shape[:2]), held.reshape(shape)


def _centred(
    points: np.ndarray, chances: np.ndarray, centre: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A rule for the standard normal, moved to where the integrand is largest. It stays unbiased."""
    return points + centre, chances * np.exp(-np.sum((points + centre / 2) * centre, axis=2))
