"""Asking any policy for today's trade."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from paperlib.paths import model_yields
from paperlib.scenario import Scenario
from paperlib.simulate import Observation, Strategy, checked_weights


@dataclass(frozen=True)
class Position:
    """Where an investor stands at a scenario's date 0. Money is in the scenario's unit.

    Attributes:
        weights: Those now held. With none, the purchase is free.
        wealth: What they are worth.
        peak: The highest wealth so far; by default, today's.
        deposits: By default the scenario's.
        stress_chance: By default the scenario's.
    """

    weights: ArrayLike | None = None
    wealth: float = 1.0
    peak: float | None = None
    deposits: float | None = None
    stress_chance: float | None = None

    def observed(self, scenario: Scenario) -> Observation:
        """All that any policy may ask to see today, as one path."""
        holdings, start = len(scenario.portfolio.labels), np.array([[scenario.model.start]])
        held = (
            np.zeros(holdings) if self.weights is None else checked_weights(self.weights, holdings)
        )
        given = {"stress_chance": self.stress_chance, "deposits": self.deposits}
        usual = {"stress_chance": scenario.regimes.start_chance, "deposits": scenario.bank.deposits}
        signals = {k: np.array([usual[k] if v is None else v]) for k, v in given.items()}
        signals |= {"factors": start[0], "yields": model_yields(scenario, start)[0]}
        history = np.array([[self.peak or self.wealth], [self.wealth]], dtype=float)
        return Observation(0, held[None], history, signals)


def decide(policy: Strategy, scenario: Scenario, position: Position) -> np.ndarray:
    """The weights that a policy, solved for the scenario, trades to today."""
    return np.atleast_2d(policy(position.observed(scenario)))[0]
