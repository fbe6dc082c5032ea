"""Zero-coupon bonds that age by one month at each date."""

import numpy as np
from numpy.typing import ArrayLike


def remaining_years(maturities: ArrayLike, months: int) -> np.ndarray:
    """Each bond's time to maturity at each date, shaped (months + 1, bonds)."""
    return np.asarray(maturities, dtype=float) - np.arange(months + 1)[:, None] / 12


def zero_price(yield_pct: ArrayLike, maturity_years: ArrayLike) -> np.ndarray:
    """The price of 1 paid at maturity, at a continuously compounded yield."""
    return np.exp(np.multiply(yield_pct, np.divide(maturity_years, -100)))


def gross_returns(yields: np.ndarray, maturities: ArrayLike) -> np.ndarray:
    """Next month's price over this month's: (dates - 1, paths, bonds) from yields by date."""
    prices = zero_price(yields, remaining_years(maturities, len(yields) - 1)[:, None])
    return prices[1:] / prices[:-1]
