"""The Dynamic Nelson-Siegel yield curve (the paper's section 3). All rates are in percent."""

import numpy as np
from numpy.typing import ArrayLike

from paperlib.scenario import Model


def loadings(maturity_years: ArrayLike, decay: float) -> np.ndarray:
    """How a yield responds to level, slope and curvature. Adds a last axis of length 3."""
    x = np.maximum(decay * np.asarray(maturity_years, dtype=float), 1e-300)
    slope = -np.expm1(-x) / x
    return np.stack([np.ones_like(x), slope, slope - np.exp(-x)], axis=-1)


def price_exposure(maturity_years: np.ndarray, decay: float) -> np.ndarray:
    """How a zero-coupon bond's log price responds to each factor. Adds a last axis of length 3."""
    return -maturity_years[..., None] * loadings(maturity_years, decay) / 100


def simulate_factors(model: Model, months: int, paths: int, rng: np.random.Generator) -> np.ndarray:
    """Draw F[t+1] = mean + A (F[t] - mean) + shock, shaped (months + 1, paths, 3)."""
    mean, transition, scale = np.array(model.mean), model.transition, model.shock_scale
    factors = np.empty((months + 1, paths, 3))
    factors[0] = model.start
    for t in range(months):
        shocks = rng.standard_normal((paths, 3)) @ scale.T
        factors[t + 1] = mean + (factors[t] - mean) @ transition.T + shocks
    return factors


def next_factors(
    model: Model, factors: np.ndarray, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws of next month's factors from each row of this month's: (draws, rows, 3)."""
    expected = model.mean + (factors - model.mean) @ model.transition.T
    shocks = rng.standard_normal((draws * len(factors), 3)) @ model.shock_scale.T.copy()
    return shocks.reshape(draws, -1, 3) + expected


def factor_moments(model: Model, months: int) -> tuple[np.ndarray, np.ndarray]:
    """The factors' exact means (months + 1, 3) and covariances (months + 1, 3, 3)."""
    mean, transition, scale = np.array(model.mean), model.transition, model.shock_scale
    means, covariances = [np.array(model.start)], [np.zeros((3, 3))]
    for _ in range(months):
        means.append(mean + transition @ (means[-1] - mean))
        covariances.append(transition @ covariances[-1] @ transition.T + scale @ scale.T)
    return np.array(means), np.array(covariances)


def bond_yields(factors: np.ndarray, maturity_years: np.ndarray, decay: float) -> np.ndarray:
    """Yields (dates, paths, bonds) from factors (dates, paths, 3) and maturities (dates, bonds)."""
    return factors @ np.ascontiguousarray(loadings(maturity_years, decay).swapaxes(-1, -2))
