"""A bond with a maturity date: its coupon dates and its accrued interest, as for US Treasuries.

Coupons fall every six months, counted back from maturity. A bond that matures on a month's last
day pays on months' last days. A coupon due on the day of valuation has been paid.
"""

import calendar
import datetime

import numpy as np

DAYS_A_YEAR = 365.25


def coupon_dates(maturity: datetime.date, as_of: datetime.date) -> list[datetime.date]:
    """The last coupon date on or before `as_of`, and then every later one."""
    day = 31 if (maturity + datetime.timedelta(1)).day == 1 else maturity.day
    dates = [maturity]
    while dates[-1] > as_of:
        year, month = divmod(12 * maturity.year + maturity.month - 1 - 6 * len(dates), 12)
        last_day = calendar.monthrange(year, month + 1)[1]
        dates.append(datetime.date(year, month + 1, min(day, last_day)))
    return dates[::-1]


def dated_payments(
    maturity: datetime.date, coupon_pct: float, as_of: datetime.date
) -> tuple[np.ndarray, np.ndarray]:
    """The years to each payment still to come, and its size for a face value of 1.

    A day counts as its share of its own calendar year, so one date has one time for every bond.
    """
    dates = coupon_dates(maturity, as_of)[1:]
    dates = dates if coupon_pct else dates[-1:]
    years = np.array([_in_years(date) for date in dates]) - _in_years(as_of)
    return years, coupon_pct / 200 + np.array([date == maturity for date in dates])


def dated_accrued(maturity: datetime.date, coupon_pct: float, as_of: datetime.date) -> float:
    """Actual/Actual: the coupon, times the days since the last one over the days between the two.

    >>> dated_accrued(datetime.date(2030, 2, 28), 4, datetime.date(2026, 5, 31))  # 92 of 184 days
    0.01
    """
    last, *later = coupon_dates(maturity, as_of)
    return coupon_pct / 200 * (as_of - last).days / (later[0] - last).days if later else 0.0


def _in_years(date: datetime.date) -> float:
    return date.year - 2000 + (date.timetuple().tm_yday - 1) / (365 + calendar.isleap(date.year))
