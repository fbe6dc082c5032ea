"""Rules for the mean of a function of three standard normal shocks, one rule for each path.

Each is points (count, paths, 3) and chances (count, paths). It is moved to a `centre` (paths, 3),
where the integrand is largest, and its chances make up for the move.
"""

import numpy as np
from scipy.special import chdtri

_SHELLS, _GOLDEN = 3, (1 + 5**0.5) / 2
_ICOSAHEDRON = np.array(
    [np.roll([0, a, b * _GOLDEN], turn) for a in (-1, 1) for b in (-1, 1) for turn in range(3)]
) / np.hypot(1, _GOLDEN)
POINTS = 13 + 12 * _SHELLS + 1  # of the two rules together


def fixed_rule(centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Exact to the fifth degree."""
    return _rule(5**0.5 * _ICOSAHEDRON[:, None], centre)


def random_rule(centre: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Unbiased for any function, and exact for cubics, like `desk._bound._quadrature`.

    Each shell is turned at random, and takes its radius from its own part of the distribution.
    """
    shape = _SHELLS, len(centre)
    frames = np.linalg.qr(rng.standard_normal((*shape, 3, 3)))[0]
    squares = chdtri(5, (np.arange(1, _SHELLS + 1)[:, None] - rng.random(shape)) / _SHELLS)
    points = np.einsum("spij,cj,sp->scpi", frames, _ICOSAHEDRON, np.sqrt(squares))
    return _rule(points.reshape(-1, *centre.shape), centre)


def _rule(shells: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    chances = 3 / len(shells) / np.sum(shells**2, axis=2)
    points = np.concatenate([shells, np.zeros_like(shells[:1])])
    chances = np.vstack([chances, 1 - chances.sum(axis=0)])
    return points + centre, chances * np.exp(-np.sum((points + centre / 2) * centre, axis=2))
