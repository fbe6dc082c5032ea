import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import stats

from paperlib.metrics import max_drawdown_pct, paired_gap, statistics, std_error, t_value
from paperlib.simulate import Outcome

any_wealth = arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(0.1, 10))


def held(wealth):
    no_trades = np.zeros((len(wealth) - 1, wealth.shape[1]))
    return Outcome(wealth, no_trades, no_trades)


@given(any_wealth)
def test_drawdown_is_the_worst_fall_between_any_two_dates(wealth):
    worst = [max(1 - b / a for i, a in enumerate(path) for b in path[i:]) for path in wealth.T]
    assert max_drawdown_pct(wealth) == pytest.approx(100 * np.array(worst), abs=1e-12)


def test_drawdown_of_many_paths_and_of_whole_numbers():
    wealth = np.random.default_rng(0).integers(1, 9, (4, 50_001))
    expected = 100 * (1 - wealth / np.maximum.accumulate(wealth)).max(axis=0)
    np.testing.assert_allclose(max_drawdown_pct(wealth), expected, atol=1e-12)


def test_statistics_worked_by_hand():
    wealth = np.array([[1, 1], [1.2, 0.9], [0.9, 1.1]])
    turnover = np.array([[0, 0], [2, 1]])
    assert statistics(Outcome(wealth, turnover, turnover / 100)) == pytest.approx(
        {
            "mean": 1.0,
            "std_error": 0.1,
            "median": 1.0,
            "q5": 0.91,
            "drawdown_pct": (25 + 10) / 2,
            "turnover": 1.5,
            "cost_paid": 0.015,
            "turnover_wealth": (2 * 1.2 + 0.9) / 2,
            "cost_paid_wealth": (2 * 1.2 + 0.9) / 200,
        }
    )


@pytest.mark.parametrize("paths", [1, 2, 3, 20, 21, 22, 41, 1000, 10_001])
@pytest.mark.parametrize("decimals", [1, 12])
def test_quantiles_are_numpys_and_leave_the_paths_in_order(paths, decimals):
    wealth = np.random.default_rng(paths).lognormal(0, 0.2, (2, paths)).round(decimals)
    before, found = wealth.copy(), statistics(held(wealth))
    assert [found["q5"], found["median"]] == np.quantile(before[-1], [0.05, 0.5]).tolist()
    assert (wealth == before).all()


def test_errors_and_paired_t_are_scipys():
    ours, theirs = np.random.default_rng(0).lognormal(0, 0.1, (2, 3, 50))
    assert std_error(ours[-1]) == pytest.approx(stats.sem(ours[-1]))
    gap, error = paired_gap(held(ours), held(theirs))
    assert gap == pytest.approx(100 * (ours[-1].mean() - theirs[-1].mean()))
    assert t_value(gap, error) == pytest.approx(stats.ttest_rel(ours[-1], theirs[-1]).statistic)


def test_where_there_is_no_spread():
    assert np.isnan(std_error(np.ones(1)))
    assert t_value(0, 0) == t_value(1e-14, 1e-16) == 0  # the same strategy, but for rounding
    assert np.isnan(t_value(1, 0))
    assert np.isnan(t_value(1, np.nan))
