"""The full search: refit under each reading of the text, and then map the best one's valley.

Nothing here can see a cell of the chain policy. `_scoring` looks at those, afterwards.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from paperlib.calibration._evidence import FACTS, FIRST_GUESS, evidence
from paperlib.calibration._fit import fit
from paperlib.calibration._measure import measure
from paperlib.calibration._result import Candidate, Result, rank
from paperlib.calibration._sketch import PARAMETERS, parameters_of, with_parameters
from paperlib.published import CURVE_TABLES
from paperlib.scenario import Scenario

_DIEBOLD_LI_DECAY = 0.0609  # theirs is per month; a program might have used it with years
_STARTS = (
    parameters_of(FIRST_GUESS),
    np.array([0.98, 0.94, 0.8, 9.4, -0.5, _DIEBOLD_LI_DECAY]),
    np.array([0.98, 0.94, 0.8, 8.4, -0.5, round(12 * _DIEBOLD_LI_DECAY, 4)]),
)
_PROFILE = {
    "level_persistence": (0.87, 0.89, 0.91, 0.93, 0.95),
    "slope_persistence": (0.84, 0.86, 0.88, 0.9, 0.92, 0.94),
    "curvature_persistence": (0.4, 0.6, 0.75, 0.85, 0.95),
    "level_mean": (8.6, 9.0, 9.4, 9.8, 10.2),
    "curvature_mean": (-5.0, -4.0, -3.0, -2.0, -1.0, 0.0),
    "decay": (0.08, 0.11, 0.15, 0.2, 0.26),
}


@dataclass(frozen=True)
class Effort:
    """How much to try. The three sets of seeds do not overlap, nor meet the notebooks' 0-4."""

    seeds: dict[str, str]
    widths: Sequence[float]
    paths: Sequence[int]
    thorough: bool


FULL = Effort(
    {"fit": "1000-1009", "select": "2000-2039", "score": "3000-3049"},
    widths=(1.0, 0.5, 0.2),
    paths=(500, 1000, 2000, 8000),
    thorough=True,
)
QUICK = Effort(
    {"fit": "1000-1001", "select": "2000-2002", "score": "3000-3009"},
    widths=(1.0,),
    paths=(1000,),
    thorough=False,
)


def search(effort: Effort, progress: Callable[[str], None]) -> Result:
    """Choose a reading and parameters by `rank` alone. The result has no scores yet."""
    readings: list[Candidate] = []

    def best(candidates: Sequence[Candidate] = readings) -> Candidate:
        return min(candidates, key=rank)

    def refit(label: str, starts: list[Scenario], held: dict[str, float]) -> Candidate:
        ends = []
        for start in starts:
            x = [held.get(name, value) for name, value in zip(PARAMETERS, parameters_of(start))]
            start = with_parameters(start, np.array(x))
            tried = fit(start, effort.seeds["fit"], fixed=held, widths=effort.widths)
            ends.append(min(tried, key=lambda point: point[1]))
        finalists = sorted(ends, key=lambda point: point[1])[:2]
        judged = [judge(label, scenario, effort.seeds["select"]) for scenario, _ in finalists]
        found = best(judged)
        progress(f"{label}: loss {found.loss[0]:.1f}{'' if found.eligible else ', not eligible'}")
        return found

    def read(label: str, base: Scenario, decay: float | None = None, **changes: Any) -> Candidate:
        points = [*(_STARTS if effort.thorough else _STARTS[:1])]
        points += [np.array(best().parameters)] if readings else []
        starts = [with_parameters(base.replace(**changes), x) for x in points]
        readings.append(refit(label, starts, {"decay": decay} if decay else {}))
        return readings[-1]

    for ties in ("lowest", "first_seen"):
        for paths in effort.paths:
            label = f"{paths:,} paths, ties to the {ties.replace('_', ' ')}"
            read(label, FIRST_GUESS, ties=ties, chain_paths=paths)

    if effort.thorough:
        leader, helpful = best(), {}
        for label, changes in _variations(leader.chain.paths).items():
            found = read(label, leader.scenario, **changes)
            if rank(found) < rank(leader) and "decay" not in changes:
                helpful[found.loss[0]] = changes
        if len(helpful) > 1:  # where two changes set one key, the better is applied last
            merged = {k: v for loss in sorted(helpful)[::-1] for k, v in helpful[loss].items()}
            if merged not in helpful.values():
                read("the changes that helped, together", leader.scenario, **merged)

    centre = best().scenario
    profile = [
        refit(f"{name} = {value:g}", [centre], {name: value})
        for name, values in (_PROFILE if effort.thorough else {"decay": (0.15,)}).items()
        for value in values
    ]
    winner = best([*readings, *profile])
    first_guess = judge("first guess", FIRST_GUESS, effort.seeds["select"])
    return Result(
        seeds=effort.seeds,
        first_guess=first_guess.model_copy(update={"mvo_risk_aversion": 0.5}),
        winner=winner,
        readings=tuple(readings),
        profile=tuple(profile),
        noise_loss=_noise_loss(winner.scenario, effort.seeds["select"]),
    )


def _variations(paths: int) -> dict[str, dict[str, Any]]:
    """Other readings, each as a change to the best of the first round."""
    return {
        **{f"{n:,} paths": {"chain_paths": n} for n in (paths * 3 // 4, paths * 3 // 2)},
        "constant maturities": {"constant_maturity": True},
        "cap before truncation": {"cap_first": True},
        "minimum probability 0.01": {"min_probability": 0.01},
        "minimum probability 0.02": {"min_probability": 0.02},
        "decay 0.0609 per year": {"decay": _DIEBOLD_LI_DECAY},
        "decay 0.0609 per month": {"decay": round(12 * _DIEBOLD_LI_DECAY, 4)},
        "one chain for all seeds": {"shared": True},
    }


def judge(label: str, scenario: Scenario, seeds: str) -> Candidate:
    """Measure a scenario on the selection seeds, which also choose its risk aversion."""
    measured = measure(scenario, seeds)
    states = measured.by_seed[:, -len(FACTS)].astype(int)
    return Candidate(
        label=label,
        parameters=tuple(parameters_of(scenario)),
        chain=scenario.chain,
        mvo_risk_aversion=measured.risk_aversion,
        loss=evidence().loss_of_average(measured.by_seed),
        facts=dict(zip(FACTS.index, measured.values[-len(FACTS) :].round(2).tolist())),
        states=(states.min(), states.max()),
    )


def _noise_loss(scenario: Scenario, seeds: str) -> float:
    """The expected loss of one printing of the fitted cells against their own long-run values."""
    cells = evidence().cells
    variance = measure(scenario, seeds).by_seed[:, : len(cells)].var(axis=0, ddof=1)
    runs = np.where(cells["table"].isin(CURVE_TABLES), 3, 5)
    return round(float((variance / runs / cells["tolerance"] ** 2).sum()), 3)
