import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from paperlib.simulate import Paths, simulate
from paperlib.strategies import buy_and_hold, fixed_target, mean_variance_weights

RETURNS = np.random.default_rng(0).lognormal(0, 0.03, (5, 20, 3))
WEIGHTS = np.array([0.2, 0.3, 0.5])
SIMPLEX = np.array([(i, j, 100 - i - j) for i in range(101) for j in range(101 - i)]) / 100


def test_buy_and_hold_compounds_each_bond_and_pays_nothing():
    outcome = simulate(Paths(RETURNS), buy_and_hold(WEIGHTS), 0.01)
    assert np.allclose(outcome.wealth[-1], RETURNS.prod(axis=0) @ WEIGHTS)
    assert not outcome.turnover.any()


def test_a_fixed_target_compounds_the_mix_less_its_costs():
    outcome = simulate(Paths(RETURNS), fixed_target(WEIGHTS), 0.01)
    growth = RETURNS @ WEIGHTS
    traded = abs(RETURNS * WEIGHTS / growth[..., None] - WEIGHTS).sum(axis=2)[:-1]
    assert np.allclose(outcome.wealth[-1], growth.prod(axis=0) * (1 - 0.01 * traded).prod(axis=0))


@given(seed=st.integers(0, 10**6), aversion=st.sampled_from([0, 0.5, 5, 100, 1e6]))
def test_mean_variance_beats_every_mix_on_a_fine_grid(seed, aversion):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(200, 1)) + 0.2 * rng.normal(size=(200, 3))
    growth = 1.04 + rng.normal(0, 0.003, 3) + shocks * [0.02, 0.05, 0.1]

    def utility(weights):
        final = growth @ weights.T
        return final.mean(axis=0) - aversion / 2 * final.var(axis=0, ddof=1)

    best = mean_variance_weights(growth, aversion)
    assert best.min() >= 0 and np.isclose(best.sum(), 1)
    assert utility(best) >= utility(SIMPLEX).max() - 1e-9 * max(1, aversion)


def test_mean_variance_with_one_bond_or_no_risk():
    assert mean_variance_weights(RETURNS[0, :, :1], 1).tolist() == [1]
    assert mean_variance_weights(np.tile([1.01, 1.03, 1.02], (5, 1)), 1).tolist() == [0, 1, 0]
