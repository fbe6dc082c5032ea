"""The search's result, and the JSON file that holds it."""

import json
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from paperlib._files import write_atomically
from paperlib._settings import Number, Settings, Whole
from paperlib.calibration._evidence import FACTS, FIRST_GUESS
from paperlib.calibration._sketch import with_parameters
from paperlib.errors import InputError
from paperlib.scenario import ChainSettings, Scenario

_MAX_BYTES = 1_000_000
_NEAR_BEST = 10
_NEAR_MISS_RATIO = 1.3
Estimate = tuple[Number, Number]  # a value and its standard error


class Score(Settings):
    """How the library's own tables compare with the paper's, on seeds that chose nothing.

    Attributes:
        cell_loss: The loss on the fitted cells alone.
        fitted: Buy-and-hold cells within tolerance, of 62, in an average run of five seeds.
        held_out: The same for the 153 cells of the chain policy.
        total: The same for all 215.
        noise_misses: Cells of the 215 on which two of those runs disagree with each other.
    """

    cell_loss: Estimate
    fitted: Estimate
    held_out: Estimate
    total: Estimate
    noise_misses: Estimate


class Candidate(Settings):
    """One set of parameters under one reading of the text.

    Attributes:
        label: The reading, or the parameter that was held fixed.
        parameters: In the order of `PARAMETERS`.
        loss: On the fitted cells and the facts, over the selection seeds.
        facts: Our value for each of `FACTS`, over those seeds.
        states: The fewest and the most states among those seeds' chains.
        score: Added after the choice, and only for some candidates.
    """

    label: str
    parameters: tuple[Number, Number, Number, Number, Number, Number]
    chain: ChainSettings
    mvo_risk_aversion: Number
    loss: Estimate
    facts: dict[str, Number]
    states: tuple[Whole, Whole]
    score: Score | None = None

    @property
    def eligible(self) -> bool:
        """Whether it may win: some of its chains must be as small as the paper's, some as large.

        The 341 states are an exact count, and many fits always fill the cap, at 346. One
        shared chain is out too: a fit to it is a fit to its noise, which no seed can then expose.
        """
        fewest, most = self.states
        return not self.chain.shared and bool(fewest <= FACTS["published"]["states"] <= most)

    @property
    def scenario(self) -> Scenario:
        """The paper's base case with these parameters and this reading."""
        base = FIRST_GUESS.replace(chain=self.chain, mvo_risk_aversion=self.mvo_risk_aversion)
        return with_parameters(base, np.array(self.parameters))


def rank(candidate: Candidate) -> tuple[bool, float]:
    """The one rule of choice: eligible candidates first, and then by loss."""
    return not candidate.eligible, candidate.loss[0]


class Result(Settings):
    """Where the search ended.

    Attributes:
        seeds: Those used to "fit", to "select" and to "score".
        first_guess: `FIRST_GUESS`, not refitted.
        winner: The eligible candidate with the lowest loss.
        readings: The best fit under each reading.
        profile: Fits under the best reading, each with one parameter held away from its best.
        noise_loss: The loss that the paper's few seeds would give even the true parameters.
    """

    format: Literal[1] = 1
    seeds: dict[str, str]
    first_guess: Candidate
    winner: Candidate
    readings: Annotated[tuple[Candidate, ...], Field(min_length=1)]
    profile: tuple[Candidate, ...]
    noise_loss: Number

    @property
    def default(self) -> Scenario:
        """The winner if it beats the first guess on the fitted cells, on fresh seeds."""
        new, old = self.winner.score, self.first_guess.score
        better = new and old and new.cell_loss[0] < old.cell_loss[0]
        return (self.winner if better else self.first_guess).scenario

    @property
    def near_loss(self) -> float:
        """The highest loss that counts as fitting about equally well."""
        return _NEAR_MISS_RATIO**2 * self.winner.loss[0]

    @property
    def near(self) -> list[Candidate]:
        """Eligible candidates whose typical miss is within 30% of the winner's, best first."""
        ranked = sorted((*self.readings, *self.profile), key=rank)
        close = [
            c for c in ranked if c.loss[0] <= self.near_loss and c.eligible == self.winner.eligible
        ]
        return list({candidate.scenario: candidate for candidate in close}.values())

    def save(self, path: str | Path) -> None:
        """Write the result as JSON."""
        write_atomically(path, self.model_dump_json(indent=1, exclude_none=True) + "\n")


def load_result(path: str | Path | None = None) -> Result:
    """Read a file that `bondmdp calibrate` wrote; by default, the one in the package."""
    source = files("paperlib") / "data" / "calibration.json" if path is None else Path(path)
    try:
        with source.open("rb") as file:
            values = json.loads(file.read(_MAX_BYTES))
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}; check the path") from None
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise InputError(f"{source}: not a calibration result; make one with `bondmdp calibrate`")
    if isinstance(values.get("format"), int) and values["format"] > 1:
        raise InputError(f"{source}: format {values['format']} is too new; upgrade bondmdp")
    try:
        return Result(**values)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def near_best(result: Result | None = None) -> list[Scenario]:
    """Up to ten scenarios that fit about as well as the winner, and differ most. Best first."""
    near = (result or load_result()).near
    points = np.array([candidate.parameters for candidate in near])
    points /= np.maximum(np.ptp(points, axis=0), 1e-12)
    chosen = [0]
    while len(chosen) < min(_NEAR_BEST, len(near)):
        distance = np.linalg.norm(points[:, None] - points[chosen], axis=-1).min(axis=1)
        distance[chosen] = -1
        chosen.append(int(distance.argmax()))
    return [near[i].scenario for i in sorted(chosen)]
