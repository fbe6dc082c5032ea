"""Recover the parameters that the paper does not print, from its buy-and-hold results.

`load_result` and `near_best` read the search that ships with the package. `measure` and `fit`
work on one scenario, and `calibrate` repeats the whole search.
"""

from collections.abc import Callable

from paperlib.calibration import _scoring, _search
from paperlib.calibration._evidence import FACTS, FIRST_GUESS, fitted_cells
from paperlib.calibration._fit import fit
from paperlib.calibration._measure import Measurement, measure
from paperlib.calibration._result import Candidate, Result, load_result, near_best
from paperlib.calibration._sketch import PARAMETERS, parameters_of

__all__ = [
    "FIRST_GUESS",
    "FACTS",
    "PARAMETERS",
    "Candidate",
    "Measurement",
    "Result",
    "calibrate",
    "fit",
    "fitted_cells",
    "load_result",
    "measure",
    "near_best",
    "parameters_of",
]


def calibrate(*, quick: bool = False, progress: Callable[[str], None] = lambda _: None) -> Result:
    """Search, choose, and only then score the held-out cells.

    Args:
        quick: Try two readings on a few seeds, to see the search work. Its result is rough.
        progress: Called with a line of text at each step.
    """
    chosen = _search.search(_search.QUICK if quick else _search.FULL, progress)
    return _scoring.with_scores(chosen, progress)
