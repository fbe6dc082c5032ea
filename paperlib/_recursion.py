"""The inner loops of `bellman`: backing Q up through a chain, and choosing an action from it.

Both take eight actions at a time (see `_lanes`). Their rows of actions are padded with zeros.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from paperlib._jit import in_parallel, kernel, unrolled, worth_sharing
from paperlib._lanes import LANES, first_at_least, lanes, larger, largest, load, padded, store
from paperlib.errors import InputError

TIE = 1e-12  # actions this close are as good, whatever the last bit of `exp` on this machine


class Menu(NamedTuple):
    """A portfolio's actions and costs, as the kernels take them."""

    actions: np.ndarray  # (actions, bonds)
    by_bond: np.ndarray  # (bonds, actions), padded
    costs: np.ndarray
    hurdles: np.ndarray  # b can beat a only where Q[b] >= hurdles[a, b] * Q[a]


@lru_cache(maxsize=16)
def menu(weights: tuple[tuple[float, ...], ...], cost: float | tuple[float, ...]) -> Menu:
    """Prepare a portfolio once, for all its solves and decisions.

    From any holding, reaching a costs at most d(a, b) more than reaching b, and no trade costs
    more than twice the dearest rate. So where Q[b] is below Q[a] by more than the share
    d(a, b) / (1 - twice that rate), b is never chosen, and need not be tried.
    """
    actions = np.array(weights)
    actions /= actions.sum(axis=1, keepdims=True)
    costs = np.full(actions.shape[1], cost, dtype=float)
    between = np.array([np.abs(actions - action) @ costs for action in actions])
    hurdles = 1 - between / (1 - 2 * costs.max())
    return Menu(actions, padded(actions.T), unrolled(costs), hurdles)


def back_up(
    moves: csr_array, first_state: np.ndarray, prices: np.ndarray, menu: Menu, rho: float
) -> np.ndarray:
    """Q for every state before the last date: (states, actions)."""
    states, (bonds, width) = moves.shape[0], menu.by_bond.shape
    q = np.empty((states, width))
    rivals = np.empty((states, len(menu.actions) + 1), np.uint16)
    problem = moves.indptr, moves.indices, moves.data, prices, *menu, rho, q, rivals
    work = len(moves.data) * bonds * width
    if not worth_sharing(work / len(first_state)):  # then one call does every date
        _back_up(0, states, 0, *problem)
    else:
        for first, end in zip(first_state[-3::-1].tolist(), first_state[-2::-1].tolist()):
            share = int(moves.indptr[end] - moves.indptr[first]) * bonds * width
            in_parallel(_back_up, end - first, share, first, *problem)
    return q[:, : len(menu.actions)]


@kernel
def _back_up(
    start: int,
    stop: int,
    first: int,
    first_move: np.ndarray,
    successor: np.ndarray,
    probability: np.ndarray,
    prices: np.ndarray,
    actions: np.ndarray,
    by_bond: np.ndarray,
    costs: np.ndarray,
    hurdles: np.ndarray,
    rho: float,
    q: np.ndarray,
    rivals: np.ndarray,
) -> None:
    """Fill `q` for some states, last first, and list the actions that can be best in each.

    A row of `rivals` holds their count and then their numbers. Holdings stay in money, not in
    weights, which saves a division: G (1 - cost) = G - sum of c |b G - holding|.
    """
    bonds = uint64(len(costs))
    units = np.empty((len(costs), LANES))
    for i in range(stop - start):
        state = uint64(first + stop - 1 - i)
        for block in range(q.shape[1] // LANES):
            for k in range(bonds):
                store(units, k, 0, load(by_bond, k, block * LANES) / prices[state, k])
            total = lanes(0.0)
            for move in range(uint64(first_move[state]), uint64(first_move[state + uint64(1)])):
                after = uint64(successor[move])
                growth = lanes(-0.0)
                for k in range(bonds):
                    growth = growth + load(units, k, 0) * prices[after, k]
                if after < uint64(len(q)):  # not yet the horizon
                    best = lanes(0.0)
                    for rival in range(rivals[after, 0]):
                        b, left = rivals[after, rival + 1], growth
                        for k in range(bonds):
                            trade = actions[b, k] * growth - load(units, k, 0) * prices[after, k]
                            left = left - costs[k] * abs(trade)
                        best = larger(best, left * q[after, b])
                    growth = (1 - rho) * growth + rho * best
                total = total + probability[move] * growth
            store(q, state, block * LANES, total)

        top = count = 0
        most = -np.inf
        for block in range(q.shape[1] // LANES):
            values = load(q, state, block * LANES)
            if largest(values) > most:
                most = largest(values)
                top = block * LANES + first_at_least(values, most)
        for b in range(len(actions)):
            rivals[state, uint64(count + 1)] = b
            count += q[state, b] >= hurdles[uint64(top), b] * most
        rivals[state, 0] = count


def choose(
    q: np.ndarray, menu: Menu, states: ArrayLike, held: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """The number and the weights of the best action, for each state and row of drifted weights."""
    states, held = np.ascontiguousarray(states, np.int64), np.ascontiguousarray(held, float)
    if states.ndim != 1 or held.shape != (len(states), len(menu.costs)):
        raise InputError(f"weights: give a row of {len(menu.costs)} for each state")
    best, target = np.empty(len(states), np.int64), np.empty(held.shape)
    if len(states):
        low, high = states.min(), states.max()
        if not 0 <= low <= high < len(q):
            raise InputError("states: must be this chain's, from before its last date")
        problem = padded(q[low : high + 1]), low, *menu[:3], states, held, best, target
        in_parallel(_choose, len(states), len(states) * menu.by_bond.size, *problem)
    return best, target


@kernel
def _choose(
    start: int,
    stop: int,
    q: np.ndarray,
    first: int,
    actions: np.ndarray,
    by_bond: np.ndarray,
    costs: np.ndarray,
    states: np.ndarray,
    held: np.ndarray,
    best: np.ndarray,
    target: np.ndarray,
) -> None:
    bonds = uint64(len(costs))
    for path in range(uint64(start), uint64(stop)):
        invested = 0.0
        for k in range(bonds):
            invested += held[path, k]
        top, most = 0, 0.0
        for block in range(q.shape[1] // LANES):
            growth = load(q, states[path] - first, block * LANES)
            if invested > 0:  # the first purchase is free
                cost = lanes(-0.0)
                for k in range(bonds):
                    cost = cost + costs[k] * abs(load(by_bond, k, block * LANES) - held[path, k])
                growth = (1.0 - cost) * growth
            if largest(growth) > most + TIE:
                most = largest(growth)
                top = block * LANES + first_at_least(growth, most - TIE)
        best[path] = top
        for k in range(bonds):
            target[path, k] = actions[uint64(top), k]
