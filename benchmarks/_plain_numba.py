"""Our own algorithm in ordinary numba loops, to show what the vector intrinsics earn."""

import numba
import numpy as np
from numpy import uint64

from paperlib._fast.recursion import _prepared
from paperlib.chain import Chain
from paperlib.scenario import Portfolio


def solve(chain: Chain, portfolio: Portfolio) -> np.ndarray:
    """Q at rho = 1, shaped (states, actions), with the same pruning as the library's."""
    moves, prices = chain.transitions, chain.prices(portfolio.maturities)
    q = np.empty((moves.shape[0], len(portfolio.actions)))
    menu = _prepared(portfolio.actions, portfolio.cost)
    _back_up(moves.indptr, moves.indices, moves.data, prices, tuple(menu), q)
    return q


@numba.njit(nogil=True, error_model="numpy")
def _back_up(
    first_move: np.ndarray,
    successor: np.ndarray,
    probability: np.ndarray,
    prices: np.ndarray,
    menu: tuple,
    q: np.ndarray,
) -> None:
    actions, by_bond, costs, hurdles, arrives = menu
    bonds, n = uint64(len(costs)), uint64(len(actions))
    worth, rivals = prices.copy(), np.zeros((len(prices), len(actions) + 1), np.uint16)
    expected, units = np.empty(len(costs)), np.empty((len(costs), len(actions)))
    growth, best, total = np.empty(len(actions)), np.empty(len(actions)), np.empty(len(actions))
    for i in range(len(q)):
        state = uint64(len(q) - 1 - i)
        for k in range(bonds):
            expected[k], worth[state, k], each = 0, 0, 1 / prices[state, k]
            for a in range(n):
                units[k, a] = by_bond[k, a] * each
        for a in range(n):
            total[a] = 0
        for move in range(uint64(first_move[state]), uint64(first_move[state + uint64(1)])):
            after, chance = uint64(successor[move]), probability[move]
            if worth[after, 0] > 0:
                for k in range(bonds):
                    expected[k] += chance * worth[after, k]
                continue
            for a in range(n):
                grown = 0.0
                for k in range(bonds):
                    grown += units[k, a] * prices[after, k]
                growth[a], best[a] = grown, 0
            for rival in range(rivals[after, 0]):
                b = uint64(rivals[after, rival + 1])
                later = q[after, b]
                for a in range(n):
                    left = growth[a]
                    for k in range(bonds):
                        trade = actions[b, k] * growth[a] - units[k, a] * prices[after, k]
                        left -= costs[k] * abs(trade)
                    best[a] = max(best[a], left * later)
            for a in range(n):
                total[a] += chance * best[a]

        top, most, contested = uint64(0), 0.0, False
        for a in range(n):
            value = total[a]
            for k in range(bonds):
                value += units[k, a] * expected[k]
            q[state, a] = value
            if value > most:
                top, most = a, value
        for a in range(n):
            contested |= q[state, a] > most * hurdles[top, a]
        if arrives[top, 0] and not contested:
            for k in range(bonds):
                worth[state, k] = prices[state, k] * most * arrives[top, k]
            continue
        count = 0
        for b in range(n):
            beaten = False
            for a in range(n):
                beaten |= q[state, a] * hurdles[b, a] > q[state, b]
            rivals[state, uint64(count + 1)] = b
            count += not beaten
        rivals[state, 0] = count
