"""A scenario's limits, on a book's own bonds."""

import numpy as np

from bondmdp.advice._book import Book
from bondmdp.files._descriptions import FIXED
from bondmdp.market.payments import Payments
from bondmdp.methods.convex import Limit
from bondmdp.methods.convex._scenario import desk_limits
from paperlib.scenario import Scenario


def book_limits(book: Book, scenario: Scenario, durations: np.ndarray) -> list[Limit]:
    """`durations` is (months, holdings).

    One greatest weight applies to each bond. Other limits on weights are for the scenario's
    holdings, so a bond counts as the one nearest in duration. Only cash counts as cash.
    """
    limits, portfolio, fixed = scenario.limits, scenario.portfolio, book["kind"] == FIXED
    found, count = desk_limits(limits, durations, fixed), len(portfolio.maturities)
    theirs = Payments.undated(portfolio.maturities, portfolio.coupons).durations(book.yields)
    nearest = abs(book.durations - theirs[:, None]).argmin(axis=0)
    groups = np.vstack([np.eye(count)[nearest].T * fixed, np.arange(len(fixed)) == len(fixed) - 1])
    low, high = np.array(limits.weights(count, portfolio.cash))
    if low.any():
        found.append(Limit("limits.min_weight", groups[: len(low)][low > 0], low=low[low > 0]))
    if isinstance(limits.max_weight, tuple):
        found.append(Limit("limits.max_weight", groups[: len(high)], high=high))
    elif limits.max_weight < 1:
        which = book.bonds.groupby(["maturity_years", "coupon"]).ngroup().to_numpy()
        each = (which == np.unique(which[fixed])[:, None]) * fixed
        found.append(Limit("limits.max_weight", 1.0 * each, high=limits.max_weight))
    return found


def today(limit: Limit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A limit's rows at date 0, with the least and the most of each."""
    rows = limit.rows[0] if limit.rows.ndim == 3 else limit.rows
    return rows, np.broadcast_to(limit.low, len(rows)), np.broadcast_to(limit.high, len(rows))


def broken(limits: list[Limit], amounts: np.ndarray) -> list[str]:
    """The names of the limits that these holdings are outside."""
    found = []
    for limit in limits:
        rows, low, high = today(limit)
        levels = rows @ amounts / amounts.sum()
        if not limit.on_trades and (abs(levels - levels.clip(low, high)) > 1e-7).any():
            found.append(limit.name)
    return found
