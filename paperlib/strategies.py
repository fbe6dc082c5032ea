"""The static benchmarks (the paper's section 4.1)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from paperlib.errors import RunError
from paperlib.simulate import Strategy, checked_weights


def buy_and_hold(weights: ArrayLike) -> Strategy:
    """Buy these weights at date 0, and let them drift."""
    first = checked_weights(weights, np.size(weights))
    return lambda now: first if now.date == 0 else now.weights


def fixed_target(weights: ArrayLike) -> Strategy:
    """Trade back to these weights every month."""
    target = checked_weights(weights, np.size(weights))
    return lambda now: target


def mean_variance_weights(growth: np.ndarray, risk_aversion: float) -> np.ndarray:
    """The long-only weights that maximise mean - (risk_aversion / 2) * variance.

    `growth` is a sample of each bond's gross return over the whole horizon: (paths, bonds).
    """
    mean, covariance = growth.mean(axis=0), np.atleast_2d(np.cov(growth, rowvar=False))
    # Bonds differ by basis points, and the optimiser's tolerance is absolute: rescale to about 1.
    scale = max(np.ptp(mean), risk_aversion * covariance.max(), 1e-12)
    reward, risk = (mean - mean.max()) / scale, risk_aversion * covariance / scale
    found = minimize(
        lambda w: (w @ risk @ w / 2 - reward @ w, risk @ w - reward),
        np.full(len(mean), 1 / len(mean)),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(mean),
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like},
        options={"ftol": 1e-14, "maxiter": 1000},
    )
    weights = np.where(found.x > 1e-9, found.x, 0.0)  # so that a corner is exactly a corner
    weights /= weights.sum()
    gradient = risk @ weights - reward
    if not gradient @ weights - gradient.min() < 1e-5:  # a bound on the distance from the optimum
        raise RunError(f"the mean-variance optimiser stopped short: {found.message}")
    return weights


def benchmarks(mvo_weights: np.ndarray) -> dict[str, Strategy]:
    """Equal weight and mean-variance, each left to drift and each rebalanced monthly."""
    equal = np.full(len(mvo_weights), 1 / len(mvo_weights))
    return {
        "equal": buy_and_hold(equal),
        "mvo": buy_and_hold(mvo_weights),
        "equal_rebalanced": fixed_target(equal),
        "mvo_rebalanced": fixed_target(mvo_weights),
    }
