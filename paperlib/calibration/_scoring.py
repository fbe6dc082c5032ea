"""The test: every printed cell, on fresh seeds, once the search has made its choice."""

from collections.abc import Callable
from itertools import permutations

import numpy as np
import pandas as pd

from paperlib.calibration._evidence import evidence
from paperlib.calibration._result import Candidate, Result, Score
from paperlib.metrics import std_error
from paperlib.published import SEEDS, average_cells, cells_by_seed, published
from paperlib.seeds import parse_seeds

_SEEDS_FOR_A_READING = 20


def with_scores(result: Result, progress: Callable[[str], None]) -> Result:
    """Score the winner and the first guess on all the fresh seeds, and each reading on some."""
    cells, seeds = published(), parse_seeds(result.seeds["score"])

    def scored(candidate: Candidate, seeds: list[int]) -> Candidate:
        progress(f"scoring {candidate.label}")
        by_seed = cells_by_seed(candidate.scenario, seeds, cells)
        fives = [seeds[i : i + len(SEEDS)] for i in range(0, len(seeds), len(SEEDS))]
        runs = [average_cells(cells, by_seed[five]) for five in fives]
        return candidate.model_copy(update={"score": _score(by_seed, runs)})

    changes = {
        "winner": scored(result.winner, seeds),
        "first_guess": scored(result.first_guess, seeds),
        "readings": tuple(scored(c, seeds[:_SEEDS_FOR_A_READING]) for c in result.readings),
    }
    return result.model_copy(update=changes)


def _score(by_seed: pd.DataFrame, runs: list[pd.DataFrame]) -> Score:
    agrees = np.array([run["agrees"].to_numpy(bool) for run in runs])
    held_out = (runs[0]["strategy"] == "dp").to_numpy()
    loss = evidence().loss_of_average(by_seed.loc[evidence().cells.index].to_numpy().T)
    return Score(
        cell_loss=loss,
        fitted=_estimate(agrees[:, ~held_out].sum(axis=1)),
        held_out=_estimate(agrees[:, held_out].sum(axis=1)),
        total=_estimate(agrees.sum(axis=1)),
        noise_misses=noise_misses(runs),
    )


def noise_misses(runs: list[pd.DataFrame]) -> tuple[float, float]:
    """The cells that one run misses when another run of the same scenario plays the paper.

    A tolerance stays as it is, whatever the value that takes the printed one's place. Pairs share
    runs, so the standard error is that of a U-statistic: twice that of the runs' own averages.
    """
    misses = np.full((len(runs), len(runs)), np.nan)
    for i, j in permutations(range(len(runs)), 2):
        agrees = (runs[i]["ours"] - runs[j]["ours"]).abs() <= runs[i]["tolerance"] + 1e-12
        misses[i, j] = (~agrees).sum()
    mean, error = _estimate(np.nanmean(misses, axis=1))
    return mean, 2 * error


def _estimate(sample: np.ndarray) -> tuple[float, float]:
    return round(float(sample.mean()), 2), round(std_error(sample), 2)
