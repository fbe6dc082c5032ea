"""One local fit: CMA-ES on the sketch, corrected on real chains after each run."""

import warnings
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from paperlib.calibration._evidence import evidence
from paperlib.calibration._measure import measure
from paperlib.calibration._sketch import PARAMETERS, Sketch, parameters_of, with_parameters
from paperlib.errors import InputError, suggest
from paperlib.scenario import Scenario
from paperlib.seeds import parse_seeds, stream

LOWEST = np.array([0.5, 0.5, 0.0, 5.0, -8.0, 0.02])
HIGHEST = np.array([0.999, 0.999, 0.999, 14.0, 8.0, 2.0])
_DIGITS = (3, 3, 3, 2, 2, 4)
_STEP = np.array([0.02, 0.03, 0.1, 0.4, 1.0, 0.4])  # the decay moves in logarithms
_POPULATION, _GENERATIONS = 32, 50


def fit(
    start: Scenario,
    seeds: str | Iterable[int],
    *,
    fixed: Collection[str] = (),
    widths: Sequence[float] = (1.0, 0.5, 0.2),
) -> list[tuple[Scenario, float]]:
    """Improve the six parameters under `start`'s reading of the text.

    Args:
        start: Where to begin. Its chain settings are kept.
        seeds: Every point is measured on the chains of these seeds.
        fixed: Names from `PARAMETERS` to leave as they are.
        widths: One run of the optimiser for each, from the best point so far; 1 looks widely.

    Returns:
        The start and each run's proposal, with its loss on real chains. Each has the
        mean-variance risk aversion that most often gives the portfolios that the paper names.
    """
    for name in fixed:
        if name not in PARAMETERS:
            raise InputError(f"fixed: {name!r} is unknown; {suggest(name, PARAMETERS)}")
    free = np.array([name not in fixed for name in PARAMETERS])
    if free.sum() < 2:
        raise InputError("fixed: leave two or more parameters free")
    seeds = parse_seeds(seeds)
    rng = stream(seeds[0], "search")
    tried = [(start, measure(start, seeds))]
    for width in widths:
        # The latest correction is the one that knows why the last proposal failed, if it did.
        best = min(tried, key=lambda point: point[1].loss)[0]
        x = _minimise(Sketch(*tried[-1]), parameters_of(best), free, width, rng)
        proposal = with_parameters(start, x)
        tried.append((proposal, measure(proposal, seeds)))
    return [(s.replace(mvo_risk_aversion=m.risk_aversion), m.loss) for s, m in tried]


def _minimise(
    sketch: Sketch, origin: np.ndarray, free: np.ndarray, width: float, rng: np.random.Generator
) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):  # cma warns about its own plotting
        import cma

    def decode(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        step = np.zeros((len(z), len(origin)))
        step[:, free] = z * _STEP[free]
        x = np.column_stack([origin[:5] + step[:, :5], origin[5] * np.exp(step[:, 5])])
        inside = x.clip(LOWEST, HIGHEST)
        # Rounded here and not afterwards, when a last digit could move a yield to another bin.
        rounded = np.column_stack([c.round(d) for c, d in zip(inside.T, _DIGITS)])
        return np.where(free, rounded, origin), (((x - inside) / _STEP) ** 2).sum(axis=1)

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
        x, outside = decode(np.array(asked))
        losses = evidence().loss(sketch(x))
        strategy.tell(asked, (losses + outside).tolist())
        if losses.min() < lowest:
            best, lowest = x[losses.argmin()], losses.min()
    return best
