"""The paper's recursion in NumPy and in QuantEcon, each as fast as we could write it."""

import warnings
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from paperlib.chain import Chain
from paperlib.scenario import Portfolio

BLOCK = 100_000  # numbers in the largest temporary array, which then stays in cache


class NumPySolver:
    """The factored recursion, with moves on the last axis. Prices and indices are made ahead."""

    def __init__(self, chain: Chain, portfolio: Portfolio) -> None:
        self.chain, self.moves = chain, chain.transitions
        self.prices = np.ascontiguousarray(chain.prices(portfolio.maturities).T)
        self.actions = np.ascontiguousarray(np.transpose(portfolio.actions))
        self.costs = np.full(len(self.actions), portfolio.cost)
        self.origin = np.repeat(np.arange(self.moves.shape[0]), np.diff(self.moves.indptr))

    def solve(self) -> np.ndarray:
        """Q, shaped (actions, states)."""
        q = np.empty((self.actions.shape[1], self.moves.shape[0]))
        for date in reversed(range(self.chain.months)):
            q[:, self.chain.at(date)] = self.back_up(q, self.chain.at(date))
        return q

    def back_up(self, q: np.ndarray, states: slice) -> np.ndarray:
        """Q for some states of one date, from the next date's."""
        edges = self.moves.indptr[states.start : states.stop + 1]
        moves, (bonds, n) = slice(edges[0], edges[-1]), self.actions.shape
        after = self.moves.indices[moves]
        returns = self.prices.take(after, axis=1) / self.prices.take(self.origin[moves], axis=1)
        growth = self.actions.T @ returns
        if after[0] < q.shape[1]:
            drifted = self.actions[:, :, None] * returns[:, None] / growth
            later, step = q.take(after, axis=1), max(BLOCK // (bonds * n * n), 16)
            for start in range(0, len(after), step):
                part = slice(start, start + step)
                growth[:, part] *= self._best(drifted[:, :, part], later[:, part])
        growth *= self.moves.data[moves]
        return np.add.reduceat(growth, edges[:-1] - edges[0], axis=1)

    def _best(self, drifted: np.ndarray, later: np.ndarray) -> np.ndarray:
        trades = drifted[:, None] - self.actions[:, :, None, None]  # bond, to, from, move
        cost = self.costs @ np.abs(trades, out=trades).reshape(len(trades), -1)
        left = np.subtract(1, cost, out=cost).reshape(trades.shape[1:])
        return np.multiply(left, later[:, None], out=left).max(axis=0)


class QuantEconSolver:
    """The paper's MDP as one sparse `DiscreteDP` a date, over its reachable states.

    A state is a move of the chain and the action held over it. After a corner, where the move
    came from does not matter, and those states are merged. Growth and cost multiply all that
    follows, so they go into the transition weights, and the value at the horizon is 1.
    """

    def __init__(self, chain: Chain, portfolio: Portfolio) -> None:
        actions, prices = np.array(portfolio.actions), chain.prices(portfolio.maturities)
        n, mixed = len(actions), actions.max(axis=1) < 1
        self.first_mass, self.problems = chain.mass[chain.at(0)], []
        state, left = np.arange(len(self.first_mass)), np.ones((len(self.first_mass), n))
        for date in range(chain.months):
            moves = chain.matrix(date).tocoo()
            before, after = moves.row[:, None], moves.col[:, None]
            returns = prices[chain.at(date + 1)][moves.col] / prices[chain.at(date)][moves.row]
            held = returns[:, None] * actions
            growth = held.sum(axis=2)
            keys = (after * n + np.arange(n)) * moves.shape[0] + before * mixed
            _, first, column = np.unique(keys.ravel(), return_index=True, return_inverse=True)
            entries = (before * n + np.arange(n)).ravel(), column
            rows = csr_array(((moves.data[:, None] * growth).ravel(), entries))
            pairs = rows[(state[:, None] * n + np.arange(n)).ravel()]
            self.problems.append(_discrete_dp(pairs.multiply(left.reshape(-1, 1)).tocsr(), n))
            drifted = held.reshape(-1, held.shape[2])[first] / growth.reshape(-1, 1)[first]
            state = moves.col[first // n]
            left = 1 - (np.abs(actions - drifted[:, None]) * portfolio.cost).sum(axis=2)

    def solve(self) -> float:
        """The value at date 0."""
        values = np.ones(self.problems[-1].num_states)
        for problem in reversed(self.problems):
            values = problem.bellman_operator(np.resize(values, problem.num_states))
        return float(self.first_mass @ values[: len(self.first_mass)])


def _discrete_dp(pairs: csr_array, actions: int) -> Any:
    """It wants as many states today as tomorrow. The spare ones get one action, and no moves."""
    from quantecon.markov import DiscreteDP

    today = pairs.shape[0] // actions
    states = max(today, pairs.shape[1])
    owner = np.r_[np.repeat(np.arange(today), actions), np.arange(today, states)]
    action = np.r_[np.tile(np.arange(actions), today), np.zeros(states - today, int)]
    pairs.resize(len(owner), states)
    with warnings.catch_warnings(action="ignore"):  # that there is no discount
        return DiscreteDP(np.zeros(len(owner)), pairs, 1, owner, action)
