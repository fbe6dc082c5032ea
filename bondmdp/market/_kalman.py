"""Maximum likelihood for the whole model at once (Diebold, Rudebusch and Aruoba, 2006).

    yields[t] = loadings(decay) F[t] + error[t],    F[t+1] = mean + A (F[t] - mean) + shock[t+1]

Each tenor's error has its own variance. statsmodels filters and smooths, and skips what is
missing. One pass of its smoother also gives the whole gradient, by Fisher's identity: the score
is the expected score of a likelihood in which the factors are seen. Finite differences would
take a pass for each of some fifty parameters.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_fprime, approx_fprime_cs
from statsmodels.tsa.statespace import kalman_smoother as smoother
from statsmodels.tsa.statespace.mlemodel import MLEModel

from bondmdp.market._two_step import EstimatedVar, split_covariance
from paperlib.nelson_siegel import loadings
from paperlib.scenario import Model

MAX_ITERATIONS = 1000
# Published zero curves are smooth, so three tenors could be fitted exactly, and the likelihood
# would reward that without limit. No tenor's error may be under half a basis point.
_ERROR_FLOOR_PCT = 0.005
_LOWER = np.tril_indices(3)
_SMOOTHED = smoother.SMOOTHER_STATE | smoother.SMOOTHER_STATE_COV | smoother.SMOOTHER_STATE_AUTOCOV


class StateSpace(MLEModel):
    """The parameters are A, the mean, the shocks' Cholesky factor, the errors and log decay."""

    def __init__(
        self, yields: np.ndarray, years: np.ndarray, full: bool, decay: float | None
    ) -> None:
        super().__init__(yields, k_states=3)
        self["selection"] = np.eye(3)
        self.ssm.filter_univariate = True
        self.ssm.tolerance = 0  # never assume a steady state: it would blur the gradient
        self._years, self.full, self._fixed_decay = years, full, decay
        self._split = (9 if full else 3) + 9
        self._errors = slice(self._split, self._split + len(years))

    def pack(self, model: Model, error_pct: np.ndarray) -> np.ndarray:
        """A model, and each tenor's error, as a vector of parameters."""
        scale = model.shock_scale
        lower = np.linalg.cholesky(scale @ scale.T + 1e-6 * np.eye(3))
        persistence = model.transition.ravel() if self.full else model.transition.diagonal()
        decay = [] if self._fixed_decay else [np.log(model.decay)]
        return np.r_[persistence, model.mean, lower[_LOWER], error_pct, decay]

    def dynamics(self, params: np.ndarray) -> tuple[np.ndarray, ...]:
        """A, the mean, the shocks' covariance, and the first month's covariance."""
        persistence, mean, entries = np.split(params[: self._split], [-9, -6])
        transition = persistence.reshape(3, 3) if self.full else np.diag(persistence)
        lower = np.zeros((3, 3), params.dtype)
        lower[_LOWER] = entries
        # The process began 2^9 months ago: the stationary law, but defined at a unit root too.
        first = shocks = lower @ lower.T + 1e-10 * np.eye(3)
        power = transition
        for _ in range(9):
            first, power = first + power @ first @ power.T, power @ power
        return transition, mean, shocks, first

    def decay(self, params: np.ndarray) -> float:
        """Per year."""
        return self._fixed_decay or float(np.exp(params[-1]))

    def update(self, params: np.ndarray, **options: Any) -> None:
        """Set the matrices that statsmodels filters with."""
        transition, mean, shocks, first = self.dynamics(params)
        self["design"] = loadings(self._years, self.decay(params))
        self["obs_cov"] = np.diag(params[self._errors] ** 2 + _ERROR_FLOOR_PCT**2)
        self["transition"], self["state_cov"] = transition, shocks
        self["state_intercept"] = mean - transition @ mean
        self.ssm.initialize_known(mean, first)

    def smoothed(self, params: np.ndarray) -> Any:
        """The filter's and the smoother's results."""
        self.update(params)
        return self.ssm.smooth(_SMOOTHED, update_representation=False)

    def loss(self, params: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the log likelihood, and its gradient."""
        root = np.abs(np.linalg.eigvals(self.dynamics(params)[0])).max()
        if not (root < 1.015 and 1e-4 <= self.decay(params) <= 100):
            return np.inf, np.zeros(len(params))
        found = self.smoothed(params)
        state, spread = found.smoothed_state.T, found.smoothed_state_cov.transpose(2, 0, 1)
        lagged = found.smoothed_state_autocov[:, :, :-1].sum(axis=2)
        early, late = spread[:-1].sum(axis=0), spread[1:].sum(axis=0)

        def of_factors(values: np.ndarray) -> Any:
            transition, mean, shocks, first = self.dynamics(values)
            gaps = state - mean
            steps, cross = gaps[1:] - gaps[:-1] @ transition.T, lagged @ transition.T
            squares = steps.T @ steps + late - cross - cross.T + transition @ early @ transition.T
            opening = np.outer(gaps[0], gaps[0]) + spread[0]
            return _normal(shocks, squares, len(steps)) + _normal(first, opening, 1)

        shapes, seen = self["design"], np.isfinite(self.endog)
        variance = self["obs_cov"].diagonal()
        misses = np.where(seen, self.endog - state @ shapes.T, 0)
        blur = np.einsum("nij,nj->ni", np.tensordot(seen.T, spread, 1), shapes)
        squares = (misses**2).sum(axis=0) + (blur * shapes).sum(axis=1)
        score = [
            approx_fprime_cs(params[: self._split], of_factors),
            params[self._errors] * (squares / variance - seen.sum(axis=0)) / variance,
        ]
        if not self._fixed_decay:
            up, down = (loadings(self._years, np.exp(params[-1] + h)) for h in (1e-5, -1e-5))
            by_loading = (misses.T @ state - blur) / variance[:, None]
            score.append([np.sum(by_loading * (up - down)) / 2e-5])
        return -float(found.llf_obs.sum()), -np.concatenate(score)


def _normal(covariance: np.ndarray, squares: np.ndarray, count: int) -> Any:
    """The log density of `count` normal vectors, from the sum of their outer products."""
    quadratic = np.trace(np.linalg.solve(covariance, squares))
    return -(count * np.log(np.linalg.det(covariance)) + quadratic) / 2


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where the search for the largest likelihood ended."""

    space: StateSpace
    params: np.ndarray
    scale: np.ndarray
    log_likelihood: float
    converged: bool

    def std_errors(self) -> dict[str, Any]:
        """From the curvature of the likelihood, by the delta method; NaN if it is not a peak."""

        def reported(steps: np.ndarray) -> np.ndarray:
            params = self.params + self.scale * steps
            transition, mean, shocks, _ = self.space.dynamics(params)
            volatility, correlation = split_covariance(shocks)
            decay = self.space.decay(params)
            return np.r_[transition.ravel(), mean, volatility, correlation.ravel(), decay]

        def gradient(steps: np.ndarray) -> np.ndarray:
            return self.space.loss(self.params + self.scale * steps)[1] * self.scale

        here = np.zeros(len(self.params))
        hessian, slopes = (approx_fprime(here, f, 1e-3) for f in (gradient, reported))
        variance = (slopes @ np.linalg.pinv((hessian + hessian.T) / 2) @ slopes.T).diagonal()
        errors = np.sqrt(np.where(variance >= 0, variance, np.nan))
        return {
            "persistence": errors[:9].reshape(3, 3),
            "mean": errors[9:12],
            "volatility": errors[12:15],
            "correlation": errors[15:24].reshape(3, 3),
            "decay": errors[24],
        }


def maximise(
    space: StateSpace, guess: Model, error_pct: np.ndarray, rough: EstimatedVar
) -> Maximum:
    """Climb from the two-step estimates, in steps scaled by their standard errors."""
    error_pct = np.maximum(error_pct, 2 * _ERROR_FLOOR_PCT)
    first, root_n = space.pack(guess, error_pct), np.sqrt(rough.steps)
    errors = rough.std_errors()
    persistence = errors["persistence"].ravel() if space.full else errors["persistence"].diagonal()
    shocks = np.array(guess.volatility)[_LOWER[0]] / root_n
    scale = np.r_[persistence, np.minimum(errors["mean"], 2), shocks, error_pct / root_n, 0.01]
    scale = np.maximum(scale[: len(first)], 1e-5) / 2

    def loss(steps: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = space.loss(first + scale * steps)
        return value, gradient * scale

    with np.errstate(all="ignore"):
        options = {"gtol": 1e-4, "maxiter": MAX_ITERATIONS}
        found = minimize(loss, np.zeros(len(first)), jac=True, method="BFGS", options=options)
    # What a further Newton step would add to the log likelihood.
    converged = np.isfinite(found.fun) and found.jac @ found.hess_inv @ found.jac / 2 < 1e-3
    return Maximum(space, first + scale * found.x, scale, -float(found.fun), bool(converged))
