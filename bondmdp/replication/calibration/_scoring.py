"""The test: every printed cell, on fresh seeds, once the search has made its choices."""

from itertools import permutations

import numpy as np
import pandas as pd

from bondmdp.replication.calibration._evidence import evidence
from bondmdp.replication.calibration._result import Candidate, Result, Score
from bondmdp.replication.calibration._search import Map
from paperlib.metrics import std_error
from paperlib.published import SEEDS, average_cells, cells_by_seed, fold_of, published
from paperlib.seeds import parse_seeds

_SEEDS_FOR_A_READING = 15


def with_scores(result: Result, run: Map) -> Result:
    """Score the winner on all the fresh seeds, and the first guess and each reading on some."""
    seeds = parse_seeds(result.seeds["score"])
    few = seeds[:_SEEDS_FOR_A_READING]
    jobs = [
        (result.winner, {fold.held_out: fold.winner for fold in result.folds}, seeds),
        (result.first_guess, {fold.held_out: result.first_guess for fold in result.folds}, few),
        *(
            (reading, {fold.held_out: fold.readings[i] for fold in result.folds}, few)
            for i, reading in enumerate(result.readings)
        ),
    ]
    winner, first_guess, *readings = run("scores", _scored, jobs)
    changes = {"winner": winner, "first_guess": first_guess, "readings": tuple(readings)}
    return result.model_copy(update=changes)


def _scored(job: tuple[Candidate, dict[str, Candidate], list[int]]) -> Candidate:
    """A candidate with its score. Each fold's cells are tested on the fit that did not see them."""
    (candidate, blind_to, seeds), cells = job, published()
    by_seed = cells_by_seed(candidate.scenario, seeds, cells)
    unseen = pd.concat(
        cells_by_seed(other.scenario, seeds, cells[fold_of(cells) == fold])
        for fold, other in blind_to.items()
    )
    runs, tests = _runs(cells, by_seed), _runs(cells.loc[unseen.index], unseen)
    agrees = np.array([run["agrees"].to_numpy(bool) for run in runs])
    policy = (cells["strategy"] == "dp").to_numpy()
    score = Score(
        cell_loss=evidence().loss_of_average(by_seed.loc[evidence().cells.index].to_numpy().T),
        fitted=_estimate(agrees[:, ~policy].sum(axis=1)),
        policy=_estimate(agrees[:, policy].sum(axis=1)),
        held_out=_estimate(np.array([test["agrees"].sum() for test in tests])),
        total=_estimate(agrees.sum(axis=1)),
        noise_misses=noise_misses(runs),
    )
    return candidate.model_copy(update={"score": score})


def _runs(cells: pd.DataFrame, by_seed: pd.DataFrame) -> list[pd.DataFrame]:
    """The cells as the paper would have printed them, from each five seeds in turn."""
    starts = range(0, by_seed.shape[1], len(SEEDS))
    return [average_cells(cells, by_seed.iloc[:, i : i + len(SEEDS)]) for i in starts]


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
