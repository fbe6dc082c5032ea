"""CMA-ES over the six parameters. It needs no gradient, and the losses have none."""

import warnings
from collections.abc import Callable

import numpy as np

from paperlib.nelson_siegel import loadings
from paperlib.scenario import Model

LOWEST = np.array([0.5, 0.5, 0.0, 5.0, -8.0, 0.02])
HIGHEST = np.array([0.999, 0.999, 0.999, 14.0, 8.0, 2.0])
_DIGITS = (3, 3, 3, 2, 2, 4)
_STEP = np.array([0.02, 0.03, 0.1, 0.2, 1.0, 0.3])  # the decay moves in logarithms
_POPULATION, _GENERATIONS = 32, 50


def moved(origin: np.ndarray, steps: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The points (rows, 6) that lie `steps` (rows, free) from the origin, within the bounds."""
    step = steps @ np.diag(_STEP)[free]
    x = np.column_stack([origin[:5] + step[:, :5], origin[5] * np.exp(step[:, 5])])
    return np.where(free, same_height(origin, x.clip(LOWEST, HIGHEST)), origin)


def same_height(origin: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The points, with the level's mean making up for what the rest do to the 5-year yield.

    The tables fix the mean curve's height far better than its parts, so this follows the valley.
    """
    x = x + np.outer(_above_level(origin[None]) - _above_level(x), np.arange(6) == 3)
    # Rounded here and not afterwards, when a last digit could move a yield to another bin.
    return np.column_stack([c.round(d) for c, d in zip(x.clip(LOWEST, HIGHEST).T, _DIGITS)])


def _above_level(x: np.ndarray) -> np.ndarray:
    _, slope, curvature = loadings(5 * x[:, 5], 1.0).T
    return slope * Model().mean[1] + curvature * x[:, 4]


def minimise(
    losses_of: Callable[[np.ndarray], np.ndarray],
    origin: np.ndarray,
    free: np.ndarray,
    width: float,
    rng: np.random.Generator,
    reach: float = 10.0,
) -> np.ndarray:
    """The best point found, from a first cloud of this width, within `reach` steps."""
    with warnings.catch_warnings(action="ignore"):  # cma warns about its own plotting
        import cma

    options = {
        "popsize": _POPULATION,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,  # leaves NumPy's global generator alone
        "verbose": -9,
    }
    strategy = cma.CMAEvolutionStrategy(np.zeros(free.sum()), width, options)
    best, lowest = origin, np.inf
    for _ in range(_GENERATIONS):
        asked = strategy.ask()
        beyond = np.maximum(np.linalg.norm(asked, axis=1) / reach, 1)
        x = moved(origin, asked / beyond[:, None], free)
        losses = losses_of(x)
        strategy.tell(asked, (losses + beyond).tolist())
        if losses.min() < lowest:
            best, lowest = x[losses.argmin()], losses.min()
    return best
