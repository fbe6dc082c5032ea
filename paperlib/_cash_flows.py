"""The steps that a desk's options add to a month of `simulate`. Cash is the last holding."""

import numpy as np

MOST_COST = 0.999  # however large a trade, its impact leaves something


def with_impact(
    paid: np.ndarray, change: np.ndarray, wealth: np.ndarray, impact: np.ndarray
) -> np.ndarray:
    """The share of wealth lost to a trade, when an amount a of money also costs impact * a^2."""
    return np.minimum(paid + wealth * (change**2 @ impact), np.maximum(paid, MOST_COST))


def collect(drifted: np.ndarray, paid_out: np.ndarray) -> None:
    """Move the share `paid_out` of each drifted weight, its coupon or redemption, into cash."""
    moved = drifted * paid_out
    drifted -= moved
    drifted[:, -1] += moved.sum(axis=1)


def withdraw(
    wealth: np.ndarray,
    weights: np.ndarray,
    outflow: np.ndarray,
    costs: np.ndarray,
    impact: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Pay an outflow from cash, and then by selling the same share of every bond.

    Changes `wealth` and `weights` in place. If selling everything is not enough, the rest is an
    overdraft: negative wealth, all in cash. Returns the value sold, and what selling it cost.
    """
    money = wealth[:, None] * weights
    bonds = money[:, :-1]
    held, spread, slide = bonds.sum(axis=1), bonds @ costs[:-1], bonds**2 @ impact[:-1]
    short = np.maximum(outflow - money[:, -1], 0)
    # Selling a share s raises s * (held - spread) - s^2 * slide. Take the smaller root.
    room = (held - spread) ** 2 - 4 * slide * short
    enough = (room >= 0) & (held > 0)
    share = np.ones_like(held)
    np.divide(2 * short, held - spread + np.sqrt(room.clip(0)), out=share, where=enough)
    share = np.minimum(share, 1)
    sold = share * held
    cost = np.minimum(share * spread + share**2 * slide, sold)
    cash = money[:, -1] + sold - cost - outflow
    money[:, -1] = np.where(share < 1, np.maximum(cash, 0), cash)  # no dust below zero
    bonds *= (1 - share)[:, None]
    wealth[:] = money.sum(axis=1)
    weights[:] = np.eye(weights.shape[1])[-1]
    np.divide(money, wealth[:, None], out=weights, where=wealth[:, None] > 0)
    return sold, cost
