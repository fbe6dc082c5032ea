"""Coupon bonds and cash, priced from a zero curve.

A bond has a face value of 1 and pays half its coupon every six months, counted back from
maturity. A payment that falls due within a month arrives at the month's end.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from paperlib.bonds import zero_price
from paperlib.nelson_siegel import loadings

Curve = Callable[[np.ndarray], np.ndarray]
"""From maturities in years to zero yields in percent, with the maturities on the last axis."""

MONTH = np.array([1 / 12])
_DUST = 1e-9  # years: a payment this near is taken as made
_BLOCK = 16  # payments priced at once, which bounds the memory


def payments(maturity_years: float, coupon_pct: float) -> tuple[np.ndarray, np.ndarray]:
    """The years to each payment still to come, and its size; none for a matured bond."""
    count = max(int(np.ceil(2 * (maturity_years - _DUST))), 0)
    years = maturity_years - np.arange(count if coupon_pct else min(count, 1))[::-1] / 2
    return years, coupon_pct / 200 + (years == maturity_years)


def full_price(curve: Curve, maturity_years: float, coupon_pct: float) -> np.ndarray:
    """What a bond costs, accrued interest included: the sum of its discounted payments."""
    years, amounts = payments(maturity_years, coupon_pct)
    blocks = [slice(first, first + _BLOCK) for first in range(0, len(years), _BLOCK)]
    if not blocks:
        return np.zeros(np.shape(curve(MONTH))[:-1])
    return np.asarray(sum(zero_price(curve(years[b]), years[b]) @ amounts[b] for b in blocks))


def accrued_interest(maturity_years: float, coupon_pct: float) -> float:
    """The part of the next coupon that is already earned. The full price less this is quoted."""
    years, _ = payments(maturity_years, coupon_pct)
    return float(coupon_pct / 100 * (0.5 - years[0])) if len(years) else 0.0


def duration_years(curve: Curve, maturity_years: float, coupon_pct: float) -> float:
    """The mean time to a bond's payments, weighted by their present values on one curve."""
    years, amounts = payments(maturity_years, coupon_pct)
    if not len(years):
        return 0.0
    return float(np.average(years, weights=amounts * zero_price(curve(years), years)))


def paid_this_month(maturity_years: float, coupon_pct: float) -> float:
    """The coupon and the redemption that fall due in the coming month."""
    now, later = (payments(maturity_years - age, coupon_pct)[1] for age in (0, 1 / 12))
    return float(now[: len(now) - len(later)].sum())


def model_curve(factors: np.ndarray, decay: float) -> Curve:
    """The Nelson-Siegel curve of factors shaped (..., 3)."""
    return lambda years: factors @ loadings(years, decay).T


def holding_returns(
    curve: Callable[[int, np.ndarray], np.ndarray],
    maturities: ArrayLike,
    coupons: ArrayLike,
    months: int,
    cash: bool,
) -> tuple[np.ndarray, np.ndarray | None]:
    """The `returns` and `income` of `Paths`, from `curve(date, years)` shaped (paths, years).

    With `cash`, a last holding earns the one-month yield and receives every payment, and money
    put in a matured bond passes straight to it. Without, a coupon buys more of its own bond, at
    no cost, and there is no income.
    """
    maturities = np.asarray(maturities, dtype=float)
    interest = np.stack([np.exp(curve(t, MONTH)[:, 0] / 1200) for t in range(months)])
    returns = interest[:, :, None].repeat(len(maturities) + cash, axis=2)
    income = np.zeros(returns.shape) if cash else None
    for k, (maturity, coupon) in enumerate(np.broadcast(maturities, coupons)):
        price = full_price(partial(curve, 0), maturity, coupon)
        for t in range(months):
            left = maturity - t / 12
            if alive := len(payments(left, coupon)[0]) > 0:
                paid, before = paid_this_month(left, coupon), price
                price = full_price(partial(curve, t + 1), left - 1 / 12, coupon)
                returns[t, :, k] = (price + paid) / before
            if income is not None:
                income[t, :, k] = paid / before if alive else interest[t]
    return returns, income
