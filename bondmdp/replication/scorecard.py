"""How far the score can be trusted: on cells that a fit did not see, and off a bin's edge.

Notebook 12 writes both tests out, and its tables are tested equal to these functions' results.
"""

import json
from collections.abc import Iterable, Sequence
from importlib.resources import files

import numpy as np
import pandas as pd

from paperlib.nelson_siegel import loadings
from paperlib.published import CURVES, average_cells, cells_by_seed, fold_of, published, with_curve
from paperlib.published import stored_sweep as stored_sweep
from paperlib.scenario import Scenario

_DATA = files("paperlib") / "data"
_NUDGE_BP, _NUDGE_OF_DECAY = 2, 0.02  # either moves a starting yield by about 2 bp


def with_parameters(scenario: Scenario, x: Sequence[float] | np.ndarray) -> Scenario:
    """The scenario with other persistences (three), means of level and curvature, and decay."""
    mean = (x[3], scenario.model.mean[1], x[4])
    return scenario.replace(persistence=x[:3], mean=mean, decay=x[5])


def cross_validated(seeds: str | Iterable[int]) -> pd.DataFrame:
    """The policy's 153 cells, each under the stored fit that did not see its `fold`."""
    cells, found = published(), []
    for fold in json.loads((_DATA / "calibration.json").read_bytes())["folds"]:
        fit, unseen = fold["winner"], cells[fold_of(cells) == fold["held_out"]]
        read = Scenario().replace(chain=fit["chain"], mvo_risk_aversion=fit["mvo_risk_aversion"])
        blind = with_parameters(read, fit["parameters"])
        scored = average_cells(unseen, cells_by_seed(blind, seeds, unseen))
        found.append(scored.assign(knife_edge=knife_edges(blind, seeds, scored), fold=fold_of))
    return pd.concat(found).sort_index()


def starting_yields(base: Scenario) -> pd.DataFrame:
    """Each starting curve's yields in percent, before rounding: curves by bonds."""
    shapes = loadings(base.portfolio.maturities, base.model.decay)
    rows = [shapes @ with_curve(base, curve).model.start for curve in CURVES]
    return pd.DataFrame(rows, pd.Index(CURVES, name="Curve"), base.portfolio.labels)


def knife_edges(base: Scenario, seeds: str | Iterable[int], scored: pd.DataFrame) -> pd.Series:
    """The cells that agree, but would not if a nudge put a starting yield in the next bin."""

    def bins(scenario: Scenario) -> pd.DataFrame:
        return (100 * starting_yields(scenario) / base.chain.grid_bp).round()

    nudged = [
        base.replace(mean=np.add(base.model.mean, [s * _NUDGE_BP / 100, 0, 0])) for s in (1, -1)
    ]
    nudged += [base.replace(decay=base.model.decay * (1 + s * _NUDGE_OF_DECAY)) for s in (1, -1)]
    lost = pd.Series(False, scored.index)
    for other in nudged:
        cells = scored[scored["curve"].map((bins(other) != bins(base)).any(axis=1))]
        if len(cells):
            again = average_cells(cells, cells_by_seed(other, seeds, cells))
            lost[cells.index] |= (cells["agrees"] & ~again["agrees"]).astype(bool)
    return lost
