import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from paperlib.errors import InputError
from paperlib.scenario import Model, Scenario

BAD = [
    ("[portfolio]\ncost = -0.001", "portfolio.cost"),
    ("[portfolio]\ncost = [0.001, 0.002]", "portfolio.cost"),
    ("[portfolio]\ncost = '0.001'", "portfolio.cost"),
    ("[portfolio]\nactions = [[0.5, 0.4, 0]]", "portfolio.actions"),
    ("[portfolio]\nactions = [[1.5, -0.5, 0]]", "portfolio.actions"),
    ("[portfolio]\nactions = [[1, 0]]", "portfolio.actions"),
    ("[portfolio]\nactions = []", "portfolio.actions"),
    ("[portfolio]\nmonths = 24", "portfolio.maturities"),
    ("[portfolio]\nmonths = true", "portfolio.months"),
    ("[portfolio]\nmonths = 6.5", "portfolio.months"),
    ("[portfolio]\nmaturities = [5, 5]", "portfolio.maturities"),
    ("[model]\nmean = [1, 2]", "model.mean"),
    ("[model]\nstart = [1, 2, 3, 4]", "model.start"),
    ("[model]\npersistence = [[1, 0], [0, 1]]", "model.persistence"),
    ("[model]\npersistence = [92, 91, 70]", "model.persistence"),
    ("[model]\ncorrelation = [[1, 1, -1], [1, 1, 1], [-1, 1, 1]]", "model.correlation"),
    ("[model]\ndecy = 0.1", "model.decy: unknown key; did you mean 'decay'"),
    ("cost = 0.1", "portfolio.cost"),
    ("[portfolio]\nrisk_aversion = 2", "did you mean 'objective.risk_aversion'"),
    ("[portfolio]\nseed = 2", "portfolio.seed: .*above all tables"),
    ("self = 1", "self"),
    ("model = 3", "model"),
    ("paths = 10_000_000", "paths"),
    ("[chain]\npaths = 10_000_000_000", "chain.paths"),
    ("[objective]\nrho = 0", "objective.rho"),
    ("format = 2", "upgrade"),
    ("[model", "line 1|end of document"),
]


@pytest.mark.parametrize(("text", "named"), BAD)
def test_a_bad_file_is_refused_by_name(tmp_path, text, named):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml.*({named})"):
        Scenario.load(tmp_path / "bad.toml")


@pytest.mark.parametrize("key", Scenario.dotted_keys())
@pytest.mark.parametrize("value", [float("nan"), float("inf"), "text", [[float("nan")]], {"a": 1}])
def test_no_key_takes_nonsense(key, value):
    with pytest.raises(InputError, match=key):
        Scenario().replace(**{key: value})


@given(
    cost=st.floats(0, 0.1),
    months=st.integers(1, 23),
    mean=st.tuples(*[st.floats(-10, 10)] * 3),
    bonds=st.integers(1, 6),
)
def test_round_trip_through_toml(cost, months, mean, bonds):
    maturities = 2 + np.arange(bonds)
    scenario = Scenario().replace(cost=cost, months=months, mean=mean, maturities=maturities)
    assert Scenario(**tomllib.loads(scenario.to_toml())) == scenario


def test_a_written_scenario_lists_the_derived_values_too():
    written = tomllib.loads(Scenario().to_toml())
    assert written["model"]["start"] == written["model"]["mean"]
    assert len(written["portfolio"]["actions"]) == 6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes("[portfolio]\r\nmonths = 3\r\n".encode(encoding))
    assert Scenario.load(tmp_path / "s.toml").portfolio.months == 3


def test_only_defaults_follow_a_change():
    assert Scenario().replace(mean=[4, 0, 0]).model.start == (4, 0, 0)
    assert Scenario().replace(start=[1, 1, 1]).replace(mean=[4, 0, 0]).model.start == (1, 1, 1)
    assert Scenario().replace(maturities=[3, 7]).portfolio.actions == ((1, 0), (0, 1), (0.5, 0.5))
    assert Scenario().replace(chain_paths=7, paths=9).chain.paths == 7


def test_a_scenario_is_frozen():
    with pytest.raises(ValueError, match="frozen"):
        Scenario().seed = 1


@pytest.mark.parametrize("rho", [0.0, -0.4, 1.0])
def test_shock_scale_gives_the_covariance(rho):
    model = Model(correlation=[[1, rho, 0], [rho, 1, 0], [0, 0, 1]], volatility=[0.3, 0.5, 0])
    expected = np.outer(model.volatility, model.volatility) * model.correlation
    assert np.allclose(model.shock_scale @ model.shock_scale.T, expected)
