import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm, qmc

from bondmdp.methods.exact import _cubic
from bondmdp.methods.exact.grid import factor_grids


def cubic_at(values, x):
    out = np.empty((1, 1))
    _cubic.interpolate(0, 1, values.reshape(1, -1, 1, 1), np.array([[x, 0.0, 0.0]]), out)
    return out.item()


@given(st.integers(1, 9), st.floats(-4, 12), st.floats(0.01, 20))
def test_normal_weights_integrate_the_interpolant(n, mean, spread):
    values = np.random.default_rng(n).normal(size=n)
    knots = np.unique(np.clip([-10, *((np.arange(n) - mean) / spread), 10], -10, 10))
    numeric = sum(
        quad(lambda z: cubic_at(values, mean + spread * z) * np.exp(-z * z / 2), a, b)[0]
        for a, b in zip(knots, knots[1:])
    ) / np.sqrt(2 * np.pi)
    weights = _cubic.normal_weights(np.array([mean]), spread, n)[0]
    assert weights @ values == pytest.approx(numeric, abs=1e-9)


@pytest.mark.parametrize("x", [-1, 0, 0.3, 2, 4.5, 5, 7])
def test_with_no_spread_the_weights_interpolate(x):
    values = np.random.default_rng(0).normal(size=6)
    weights = _cubic.normal_weights(np.array([float(x)]), 0.0, 6)[0]
    assert weights @ values == pytest.approx(cubic_at(values, x), abs=1e-9)


def test_a_cubic_is_reproduced_inside_the_grid(plain):
    grid = factor_grids(plain.model, 3, 11)[3]

    def cubic(f):
        return (f[:, 0] ** 3 - f.prod(axis=1) + f[:, 2] ** 2)[None]

    inside = grid.centre + np.random.default_rng(0).uniform(-0.5, 0.5, (50, 3))
    assert np.allclose(grid.interpolate(cubic(grid.nodes()), inside), cubic(inside))


def test_expect_is_the_mean_of_even_a_wild_function(hard):
    """The bounds rest on this. The tilt is applied by weighting, with no change of measure."""
    model, rng = hard.model, np.random.default_rng(0)
    before, grid = factor_grids(model, 3, 4)[2:]
    values, tilt = rng.normal(size=(2, len(grid.nodes()))), rng.normal(size=(2, 3)) / 3
    now = before.centre + np.array([[0.3, -0.4, 0.5]])
    shocks = norm.ppf(qmc.Sobol(3, seed=0).random(2**16)) @ model.shock_scale.T
    after = model.mean + (now - model.mean) @ model.transition.T + shocks
    sampled = np.average(grid.interpolate(values, after), axis=1, weights=np.exp(tilt @ shocks.T))
    assert np.allclose(grid.expect(values, now, tilt)[:, 0], sampled, atol=5e-4)


def test_smoothing_matches_a_lognormal_mean(hard):
    model, slope = hard.model, np.array([0.1, -0.05, 0.02])
    before, grid = factor_grids(model, 4, 25)[3:]
    ahead = grid.forecast(before.centre[None])
    found = grid.interpolate(grid.smooth(np.exp(grid.nodes() @ slope)[None]), ahead)
    closed = np.exp(ahead @ slope + np.sum((slope @ model.shock_scale) ** 2) / 2)
    assert found[0] == pytest.approx(closed, rel=2e-6)


def test_rounding_error_does_not_turn_the_grid(plain):
    walk = plain.replace(persistence=(1, 1, 1))  # any turn would do, at every date
    nudged = walk.replace(volatility=np.multiply(walk.model.volatility, 1 + 3e-16))
    for a, b in zip(*(factor_grids(s.model, 4, 9) for s in (walk, nudged))):
        assert np.allclose(abs(a.from_steps), abs(b.from_steps), atol=1e-3)
