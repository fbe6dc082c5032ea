import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from bondmdp.market.observed import every_month, month_ends, observed_prices, observed_yields

DAYS = pd.bdate_range("2021-01-01", "2021-12-31")
DAILY = pd.DataFrame(np.random.default_rng(0).random((len(DAYS), 4)), DAYS, [1.0, 2.0, 5.0, 10.0])


def test_month_ends_pass_over_holidays_and_thin_dates():
    zeros = DAILY.copy()
    zeros.loc["2021-05-31"] = np.nan
    zeros.loc["2021-06-30", [1.0, 2.0, 5.0]] = np.nan
    ends = month_ends(zeros[::-1])
    assert ends.index.day.tolist() == [29, 26, 31, 30, 28, 29, 30, 31, 30, 29, 30, 31]
    assert ends.equals(DAILY.loc[ends.index])


def test_an_unfinished_month_is_not_a_month_end():
    assert len(month_ends(DAILY[:"2021-07-14"])) == 6
    assert len(month_ends(DAILY[DAYS.day_of_week == 4])) == 12
    assert len(month_ends(DAILY.resample("MS").last())) == 12
    assert len(month_ends(DAILY.loc[["2021-05-31", "2021-06-30", "2021-07-14"]])) == 2


@given(st.sets(st.integers(0, len(DAYS) - 1), min_size=30), st.integers(4, 12))
def test_a_month_end_depends_on_no_later_month(rows, month):
    zeros = DAILY.iloc[sorted({20, *rows})]
    whole, cut = month_ends(zeros), month_ends(zeros[zeros.index.month <= month])
    assert whole[whole.index.month <= month].equals(cut)


def test_a_missing_month_keeps_its_row():
    panel = every_month(month_ends(DAILY[DAYS.month != 3]))
    assert panel.isna().all(axis=1).tolist() == [month == 3 for month in range(1, 13)]


def test_yields_are_linear_between_tenors_and_flat_outside():
    curve = pd.Series({1.0: 2.0, 2.0: np.nan, 5.0: 4.0})
    assert observed_yields(curve, [0.5, 2, 9]).tolist() == [2, 2.5, 4]
    assert np.allclose(observed_prices(curve, [-1, 0, 2]), [1, 1, np.exp(-0.05)])
