"""Every payment of many holdings, laid end to end so that all are priced at once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from bondmdp.market.instruments import Curve, payments
from paperlib.bonds import zero_price

DUST_YEARS = 1e-9  # a payment this near is taken as made


@dataclass(frozen=True, eq=False)
class Payments:
    """The payments on a face value of 1. A holding with none is cash, or earns as cash does.

    Attributes:
        years: To each payment.
        amounts: Its size.
        owner: The number of the holding that makes it.
        spreads_pct: For each holding, its yield over the curve's. It stays as the bond ages.
    """

    years: np.ndarray
    amounts: np.ndarray
    owner: np.ndarray
    spreads_pct: np.ndarray

    @classmethod
    def of(cls, schedules: Iterable[tuple[np.ndarray, np.ndarray]]) -> "Payments":
        """From each holding's years and amounts, as `payments` and `dated_payments` give them."""
        years, amounts = zip(*schedules)
        owner = np.repeat(np.arange(len(years)), [len(each) for each in years])
        return cls(np.concatenate(years), np.concatenate(amounts), owner, np.zeros(len(years)))

    @classmethod
    def undated(cls, maturity_years: ArrayLike, coupons_pct: ArrayLike = 0.0) -> "Payments":
        """From maturities in years, with 0 for cash."""
        return cls.of(payments(*bond) for bond in np.broadcast(maturity_years, coupons_pct))

    @property
    def is_cash(self) -> np.ndarray:
        """Whether each holding is without payments."""
        return self.total(np.ones(len(self.years))) == 0

    def total(self, each: np.ndarray) -> np.ndarray:
        """Add up a number for each payment, on the last axis, to one for each holding."""
        if each.ndim == 1:
            return np.bincount(self.owner, each, len(self.spreads_pct)).astype(float)
        return (self._owners @ each.T).T

    def values(self, curve: Curve, month: int = 0) -> np.ndarray:
        """Each payment's present value on the curve of a later month; 0 once it is made."""
        left = np.maximum(self.years - month / 12, DUST_YEARS)
        discount = zero_price(curve(left) + self.spreads_pct[self.owner], left)
        return self.amounts * discount * (left > DUST_YEARS)

    def prices(self, curve: Curve) -> np.ndarray:
        """Each holding's price today, with accrued interest. That of cash is 1."""
        return self.total(self.values(curve)) + self.is_cash

    def durations(self, curve: Curve, month: int = 0) -> np.ndarray:
        """The mean years to each holding's payments, weighted by their present values."""
        values = self.values(curve, month)
        return self.total(values * (self.years - month / 12)) / self.total(values).clip(1e-300)

    def priced_at(self, prices: np.ndarray, curve: Curve) -> "Payments":
        """With the spreads that give these full prices. A price that is NaN has none."""
        found, known = self, np.isfinite(prices) & ~self.is_cash
        for _ in range(50):  # Newton's method: a log price is convex, and nearly straight
            misses = np.log(found.prices(curve) / np.where(known, prices, 1)) * known
            if np.abs(misses).max() < 1e-13:
                break
            steps = 100 * misses / np.where(known, found.durations(curve), 1)
            found = replace(found, spreads_pct=found.spreads_pct + steps)
        return found

    @cached_property
    def _owners(self) -> csc_array:
        count = len(self.owner)
        entries = np.ones(count), self.owner, np.arange(count + 1)
        return csc_array(entries, (len(self.spreads_pct), count))
