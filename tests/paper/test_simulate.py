"""The simulator, against a bookkeeper who follows one path at a time in money."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from paperlib.errors import InputError
from paperlib.simulate import Paths, simulate
from paperlib.strategies import buy_and_hold, fixed_target

MONTHS, PATHS = 5, 6


def market(seed, holdings, income=False, outflow=0.0):
    rng = np.random.default_rng(seed)
    shape = MONTHS, PATHS, holdings
    returns = np.exp(rng.normal(0, 0.1, shape))
    paid_out = returns * rng.choice([0, 0.04, 1], shape, p=[0.5, 0.4, 0.1]) if income else None
    outflows = rng.normal(outflow / 2, outflow, shape[:2]) if outflow else None
    targets = rng.dirichlet(np.full(holdings, 0.5), shape[:2])
    return Paths(returns, {"targets": targets}, paid_out, outflows)


def follow_targets(now):
    return now.weights if now.date == 2 else now.signals["targets"]


def books(paths, path, cost, impact):
    """Wealth at each date, and each month's gains, trading costs, forced sales and their cost."""
    money, wealth, entries = None, [1.0], []
    for t, returns in enumerate(paths.returns[:, path]):
        target, fee, sold, lost = paths.signals["targets"][t, path], 0.0, 0.0, 0.0
        if money is None:
            money = target.copy()
        elif t != 2 and wealth[-1] > 0:
            traded = np.abs(wealth[-1] * target - money)
            fee = cost @ traded + impact @ traded**2
            money = (wealth[-1] - fee) * target
        gain = money @ (returns - 1)
        income = 0 * returns if paths.income is None else paths.income[t, path]
        received, money = money @ income, money * (returns - income)
        money[-1] += received - (0 if paths.outflows is None else paths.outflows[t, path])
        if money[-1] < 0:
            sold, lost = sell(money, cost, impact)
        wealth.append(money.sum())
        entries.append([gain, fee, sold, lost])
    return np.array(wealth), *np.transpose(entries)


def sell(money, cost, impact):
    bonds = money[:-1].copy()

    def lost(share):
        return cost[:-1] @ (share * bonds) + impact[:-1] @ (share * bonds) ** 2

    def cash(share):
        return money[-1] + share * bonds.sum() - lost(share)

    share = brentq(cash, 0, 1, xtol=1e-15) if cash(1) > 0 else 1
    money[:] = *((1 - share) * bonds), cash(share) if share == 1 else 0
    return share * bonds.sum(), lost(share)


@given(
    st.integers(0, 1000),
    st.integers(1, 5),
    st.sampled_from([0, 0.02]),
    st.sampled_from([0, 0.05]),
    st.booleans(),
    st.sampled_from([0, 0.05, 0.5]),
)
def test_the_accounts_balance_on_every_path(seed, holdings, cost, impact, income, outflow):
    paths = market(seed, holdings, income, outflow)
    cost, impact = np.outer([cost, impact], np.linspace(1, 0, holdings))
    outcome = simulate(paths, follow_targets, cost, impact=impact)
    for path in range(PATHS):
        wealth, gains, fees, sold, lost = books(paths, path, cost, impact)
        ours = outcome.wealth[:, path]
        assert ours == pytest.approx(wealth, abs=1e-10)
        assert ours[:-1] * outcome.cost_paid[:, path] == pytest.approx(fees, abs=1e-10)
        left = 0
        if outflow:
            assert outcome.forced_sales[:, path] == pytest.approx(sold, abs=1e-10)
            assert outcome.forced_cost[:, path] == pytest.approx(lost, abs=1e-10)
            left = paths.outflows[:, path] + outcome.forced_cost[:, path]
        assert np.diff(ours) == pytest.approx(gains - fees - left, abs=1e-10)


def test_options_at_zero_change_nothing():
    plain = market(1, 3)
    idle = Paths(plain.returns, plain.signals, 0 * plain.returns, np.zeros((MONTHS, PATHS)))
    first, second = (simulate(paths, follow_targets, 0.01) for paths in (plain, idle))
    assert second.wealth == pytest.approx(first.wealth, rel=1e-13)
    assert first.forced_sales is None and not second.forced_sales.any()


def test_only_the_first_purchase_is_free():
    still, switch = Paths(np.ones((2, 1, 2))), fixed_target([0, 1])
    assert simulate(still, switch, 0.01, impact=0.1).wealth[-1, 0] == 1
    outcome = simulate(still, switch, [0.01, 0.02], initial=[1, 0])
    assert outcome.wealth[-1, 0] == pytest.approx(0.97)
    assert outcome.turnover[:, 0].tolist() == [2, 0]


def test_buy_and_hold_earns_the_mean_of_the_bonds():
    paths = market(2, 3)
    outcome = simulate(paths, buy_and_hold([0.2, 0.3, 0.5]), 0.01)
    assert outcome.wealth[-1] == pytest.approx(paths.returns.prod(axis=0) @ [0.2, 0.3, 0.5])
    assert not outcome.turnover.any()


def test_an_overdrawn_path_stays_and_can_recover():
    paths = Paths(np.full((3, 1, 2), 1.1), outflows=np.array([[2.1], [0], [-2]]))
    outcome = simulate(paths, fixed_target([1, 0]), record=True)
    assert outcome.wealth[:, 0] == pytest.approx([1, -1, -1.1, 0.79])
    assert outcome.weights[:, 0].tolist() == [[1, 0], [0, 1], [0, 1]]


def test_impact_cannot_take_more_than_everything():
    outcome = simulate(Paths(np.ones((1, 1, 2))), fixed_target([0, 1]), impact=9, initial=[1, 0])
    assert 0 < outcome.wealth[-1, 0] < 0.01


def test_a_strategy_is_shown_nothing_from_later_dates():
    paths, seen = market(3, 2), []
    outcome = simulate(paths, lambda now: seen.append(now) or now.signals["targets"])
    for date, now in enumerate(seen):
        assert np.array_equal(now.wealth, outcome.wealth[: date + 1])
        assert np.array_equal(now.signals["targets"], paths.signals["targets"][date])


@pytest.mark.parametrize("weights", [[0.5, 0.6], [1.5, -0.5], [np.nan, 1], [1, 0, 0]])
@pytest.mark.parametrize("outflow", [0, 0.1])
def test_bad_weights_are_refused(weights, outflow):
    with pytest.raises(InputError, match="weights"):
        simulate(market(4, 2, outflow=outflow), lambda now: np.array(weights))


@pytest.mark.parametrize("key", ["cost", "impact"])
@pytest.mark.parametrize("value", [-0.1, np.nan, np.inf, [0.1, 0.1, 0.1]])
def test_bad_costs_are_refused(key, value):
    with pytest.raises(InputError, match=key):
        simulate(market(4, 2), follow_targets, **{key: value})
