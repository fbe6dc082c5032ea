import pytest

from paperlib.scenario import Scenario


@pytest.fixture(scope="session")
def small():
    """A short, coarse problem, whose model does not follow the defaults."""
    model = {"persistence": [0.92, 0.9, 0.7], "mean": [9.5, -1.5, -2.0], "decay": 0.1}
    return Scenario(model=model, paths=2000).replace(months=3, spacing=1.5, weight_steps=5)
