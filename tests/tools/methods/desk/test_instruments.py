import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from bondmdp.market.instruments import (
    accrued_interest,
    duration_years,
    full_price,
    holding_returns,
    model_curve,
)
from bondmdp.methods.desk import desk_paths, history_paths
from paperlib.paths import model_paths
from paperlib.simulate import simulate
from paperlib.strategies import buy_and_hold

CURVE = model_curve(np.array([6.0, -3.0, 2.0]), 0.5)


@pytest.mark.parametrize("months", [1, 6, 7, 24, 59, 125, 360])
@pytest.mark.parametrize("coupon", [0, 4.25, 11])
def test_prices_and_accrued_interest_match_quantlib(months, coupon):
    today, days = ql.Date(15, 1, 2024), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    dates = [today + ql.Period(month, ql.Months) for month in range(362)]
    zeros = ql.ZeroCurve(dates, list(CURVE(np.arange(362) / 12) / 100), days)
    schedule = ql.MakeSchedule(
        today - ql.Period(1, ql.Years), dates[months], ql.Period(6, ql.Months), backwards=True
    )
    bond = ql.FixedRateBond(0, 100, schedule, [coupon / 100], days, ql.Unadjusted)
    bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(zeros)))
    full, accrued = full_price(CURVE, months / 12, coupon), accrued_interest(months / 12, coupon)
    assert 100 * full == pytest.approx(bond.dirtyPrice(), abs=1e-9)
    assert 100 * accrued == pytest.approx(bond.accruedAmount(), abs=1e-9)


def test_duration_is_the_response_to_a_parallel_shift():
    up, down = (full_price(lambda years, s=s: CURVE(years) + s, 7.3, 5) for s in (1e-4, -1e-4))
    assert duration_years(CURVE, 7.3, 5) == pytest.approx(np.log(down / up) / 2e-6)


@given(st.floats(0.01, 4), st.sampled_from([0, 7]), st.booleans())
def test_on_a_flat_curve_everything_earns_the_same(maturity, coupon, cash):
    """So no payment is lost or counted twice, whenever it falls."""
    maturity = max(round(12 * maturity), 1 if cash else 25) / 12
    returns, _ = holding_returns(
        lambda t, y: np.full((1, len(y)), 6.0), [maturity], coupon, 24, cash
    )
    assert returns == pytest.approx(np.exp(0.005))


@given(st.floats(0.01, 1.9))
def test_a_bond_that_matures_leaves_all_its_payments_in_cash(small, maturity):
    scenario = small.replace(maturities=[maturity], coupons=10, cash=True, months=24)
    paths = history_paths(scenario, np.zeros((25, 1, 3)))  # no interest: the price is their sum
    outcome = simulate(paths, buy_and_hold([1, 0]), record=True)
    assert outcome.wealth == pytest.approx(1)
    assert outcome.weights[-1, 0] == pytest.approx([0, 1])


def test_with_every_option_off_the_paths_are_the_papers(small):
    ours, theirs = desk_paths(small), model_paths(small)
    assert np.allclose(ours.returns, theirs.returns, rtol=1e-13)
    assert ours.income is None and ours.outflows is None
