"""What every fit may see: the buy-and-hold cells and the facts in the prose."""

from functools import cache

import numpy as np
import pandas as pd

from paperlib import published
from paperlib.scenario import Scenario

FIRST_GUESS = Scenario().replace(
    persistence=(0.9255, 0.9138, 0.6964),
    mean=(9.63, -1.5, -2.27),
    decay=0.098,
    chain_paths=2000,
    min_probability=0.0,
    ties="lowest",
    cap_first=False,
    constant_maturity=False,
    shared=False,
    mvo_risk_aversion=0.5,
)
"""A rough fit to the buy-and-hold cells, from which the search's starts are refitted."""

# The prose gives no errors, so each scale is our reading of "roughly".
FACTS = pd.DataFrame(
    [
        ("states", "States at which the policy decides", 341, 5),
        ("drift_bp", "Rise in yields from the original curve, bp", 115, 15),
        ("bins_20", "Bins reached in one step, 20 bp grid", 390, 80),
        ("bins_40", "Bins reached in one step, 40 bp grid", 120, 25),
        ("kept_20_pct", "Mass in the likeliest 10, 20 bp grid, %", 33, 4),
        ("kept_40_pct", "Mass in the likeliest 25, 40 bp grid, %", 92, 2),
        ("named_pct", "Mean-variance holds only the named bond, % of runs", 100, 20),
    ],
    columns=["fact", "meaning", "published", "tolerance"],
).set_index("fact")

NAMED_BOND = {"upward": 0, "mean": 1, "inverted": 2, "original": 0}
RISK_AVERSIONS = np.array([0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0])
STRATEGIES = ("equal", "mvo")
STATISTICS = ("mean", "median", "q5", "drawdown_pct")
_MARKET = ["months", "curve", "volatility"]


def fitted_cells() -> pd.DataFrame:
    """The buy-and-hold cells, each result once."""
    cells = published.published()
    cells = cells[cells["strategy"].isin(STRATEGIES)]
    return cells[~published.repeated(cells)]


class Evidence:
    """The numbers to match, as one vector: the fitted cells, and then the facts.

    Attributes:
        cells: The fitted cells.
        markets: One cell for each horizon, starting curve and volatility among them.
        named: The bond that the paper names as each market's mean-variance portfolio.
        where: Picks the cells out of an array shaped (markets, strategies, statistics).
    """

    def __init__(self) -> None:
        self.cells = cells = fitted_cells()
        self.markets = list(cells.drop_duplicates(_MARKET).itertuples())
        self.named = np.array([NAMED_BOND[str(market.curve)] for market in self.markets])
        self.where = (
            cells.groupby(_MARKET, sort=False).ngroup().to_numpy(),
            cells["strategy"].map(STRATEGIES.index).to_numpy(),
            cells["statistic"].map(STATISTICS.index).to_numpy(),
        )
        both = pd.concat([cells, FACTS])
        self._target, self._scale = both[["published", "tolerance"]].to_numpy(float).T

    def scenarios(self, base: Scenario) -> list[Scenario]:
        """Each market, built on `base`."""
        return [published.cell_scenario(base, market) for market in self.markets]

    def weights(self) -> np.ndarray:
        """Equal weight and the named bond: (markets, strategies, bonds)."""
        named = np.eye(3)[self.named]
        return np.stack([np.full_like(named, 1 / 3), named], axis=1)

    def loss(self, values: np.ndarray) -> np.ndarray:
        """Squared misses in tolerances, summed over the last axis: cells, or cells and facts."""
        n = values.shape[-1]
        return (((values - self._target[:n]) / self._scale[:n]) ** 2).sum(axis=-1)

    def loss_of_average(self, by_seed: np.ndarray) -> tuple[float, float]:
        """The loss of the average over seeds (the rows), and its jackknife standard error."""
        n = len(by_seed)
        left_out = self.loss((by_seed.sum(axis=0) - by_seed) / max(n - 1, 1))
        error = left_out.std() * np.sqrt(n - 1) if n > 1 else np.nan
        return round(float(self.loss(by_seed.mean(axis=0))), 3), round(float(error), 3)

    def leads(self, means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
        """How far the named bond is ahead at the margin, when it is all that is held.

        It is the mean-variance optimum exactly where this is not negative. Takes the moments of
        growth, (..., markets, bonds[, bonds]), and gives (..., risk aversions, markets).
        """
        held = np.eye(3, dtype=bool)[self.named]
        risk = (covariances * held[:, None]).sum(axis=-1)
        gain = means[..., None, :, :] - RISK_AVERSIONS[:, None, None] * risk[..., None, :, :]
        return (gain * held).sum(axis=-1) - np.where(held, -np.inf, gain).max(axis=-1)


@cache
def evidence() -> Evidence:
    """The one `Evidence`, read once."""
    return Evidence()
