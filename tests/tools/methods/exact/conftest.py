import numpy as np
import pytest

from paperlib.scenario import Scenario

# Numbers of their own, so that the tests do not move with the recovered defaults.
PLAIN = Scenario().replace(
    persistence=(0.92, 0.9, 0.7), mean=(8, -1.5, -2), decay=0.2, months=4, cost=0.002
)
HARD = {
    "plain": {},
    "a full matrix and correlated shocks": {
        "persistence": [[0.99, 0.03, -0.02], [-0.03, 0.94, 0.04], [0.03, 0.02, 0.84]],
        "correlation": [[1, -0.5, 0.2], [-0.5, 1, 0], [0.2, 0, 1]],
        "decay": 0.7,
    },
    "a unit root": {"persistence": (1, 0.9, 0.7), "decay": 0.7},
    "no persistence": {"persistence": (0, 0, 0)},
    "one still factor": {"volatility": (0.36, 0, 0.92)},
    "one shock that spreads": {
        "volatility": (0.4, 0, 0),
        "persistence": [[0.9, 0, 0], [0.3, 0.8, 0], [0, 0.3, 0.7]],
    },
    "singular correlation": {"correlation": np.ones((3, 3))},
    "a far start": {"start": (25, -12, 15)},
    "a cost for each bond": {"cost": (0, 0.004, 0.001)},
}


@pytest.fixture(scope="session")
def plain():
    return PLAIN


@pytest.fixture(scope="session", params=HARD)
def hard(request):
    return PLAIN.replace(**HARD[request.param])
