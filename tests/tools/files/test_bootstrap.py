import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bondmdp.market.bootstrap import par_to_zero

MONTHS = np.array([1, 3, 6, 9, 12, 15, 24, 36, 60, 84, 120, 240, 360])
CURVES = {
    "upward": np.linspace(0.05, 4.5, 13),
    "inverted": np.linspace(5.6, 3.8, 13),
    "negative": np.linspace(-0.8, 0.3, 13),
    "high": np.linspace(16, 13, 13),
    "gaps": np.where(np.isin(MONTHS, [1, 3, 84, 240]), np.nan, np.linspace(1, 5, 13)),
}


@pytest.mark.parametrize("per_year", [1, 2])
@pytest.mark.parametrize("name", CURVES)
def test_quantlib_finds_the_same_zeros_and_prices_each_bond_at_par(name, per_year):
    quoted = ~np.isnan(CURVES[name])
    ours = par_to_zero(MONTHS / 12, CURVES[name][None], per_year)[0]
    assert (np.isnan(ours) == ~quoted).all()

    today, count = ql.Date(15, 1, 2024), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    ends = [today + ql.Period(int(months), ql.Months) for months in MONTHS[quoted]]
    bonds = [
        ql.FixedRateBond(
            0, 100, ql.MakeSchedule(today, end, ql.Period(per_year), backwards=True), [y], count
        )
        for end, y in zip(ends, CURVES[name][quoted] / 100)
    ]
    helpers = [ql.BondHelper(ql.QuoteHandle(ql.SimpleQuote(100)), bond) for bond in bonds]
    theirs = ql.PiecewiseLinearZero(today, helpers, count)
    zeros = [100 * theirs.zeroRate(end, count, ql.Continuous).rate() for end in ends]
    assert ours[quoted] == pytest.approx(zeros, abs=1e-8)

    rates = list(ours[quoted] / 100)
    curve = ql.ZeroCurve([today, *ends], [rates[0], *rates], count)
    for bond in bonds:
        bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        assert bond.NPV() == pytest.approx(100, abs=1e-8)


@given(
    st.floats(-1, 12),
    arrays(float, (4, 13), elements=st.floats(-0.05, 0.05)),
    arrays(bool, (4, 13)),
)
def test_each_date_reprices_and_ignores_the_other_dates(level, steps, missing):
    years = MONTHS / 12
    par = np.where(missing, np.nan, level + steps.cumsum(axis=1))
    zeros = par_to_zero(years, par)
    for row, quoted in enumerate(~missing):
        alone = par_to_zero(years[quoted], par[[row]][:, quoted])[0]
        assert zeros[row, quoted].tolist() == alone.tolist()
        for maturity, coupon in zip(years[quoted], par[row, quoted]):
            times = np.arange(maturity, 1e-9, -0.5)[::-1]
            discounts = np.exp(-np.interp(times, years[quoted], zeros[row, quoted]) * times / 100)
            price = coupon * np.diff(times, prepend=0) @ discounts + 100 * discounts[-1]
            assert price == pytest.approx(100, abs=1e-8)


def test_a_bond_whose_early_coupons_already_exceed_par_has_no_zero_yield():
    assert np.isnan(par_to_zero(np.array([29, 30]), np.array([[1, 9]]))).tolist() == [[False, True]]
