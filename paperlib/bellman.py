"""Backward induction on a chain (the paper's section 2).

The paper indexes its value J by state, previous action and previous state. The last two matter
only through the cost, and the cost only scales the growth that follows. So it is enough to keep

    Q[s, a] = sum over s' of p(s' | s) G (1 + rho J'),    J' = max over b of (1 - cost) Q[s', b] - 1

where G is the gross return of allocation a from s to s', and the cost is that of trading from a,
as it has drifted, to b. J' is 0 at the horizon.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._jit import in_parallel, kernel
from paperlib.chain import Chain
from paperlib.errors import InputError
from paperlib.scenario import Portfolio
from paperlib.simulate import Observation, checked_weights


@dataclass(frozen=True, eq=False)
class ChainPolicy:
    """The best action at every state of a chain. It is a strategy for `simulate`.

    Attributes:
        q: The expected growth from holding each action in each state before the last date, and
            acting best from then on: (states, actions).
    """

    chain: Chain
    portfolio: Portfolio
    q: np.ndarray

    @property
    def value(self) -> float:
        """1 + J at date 0. At rho = 1 this is expected terminal wealth on the chain."""
        start = self.chain.at(0)
        return float(self.chain.mass[start] @ self.q[start].max(axis=1))

    @property
    def first_weights(self) -> np.ndarray:
        """What to buy at date 0, in its likeliest state if there are several."""
        start = self.chain.mass[self.chain.at(0)].argmax()
        return _actions(self.portfolio)[self.q[start].argmax()]

    def table(self, date: int) -> pd.DataFrame:
        """Q at one date, with a row for each state's yields and a column for each action."""
        states, labels = self._states(date), self.portfolio.labels
        index = pd.MultiIndex.from_arrays(list(self.chain.yields[states].T), names=labels)
        names = [_name(action, labels) for action in self.portfolio.actions]
        return pd.DataFrame(self.q[states], index=index, columns=names)

    def decide(self, date: int, yields: ArrayLike, weights: ArrayLike | None = None) -> pd.Series:
        """The weights to trade to, given the bonds' yields in percent and the weights now held.

        With no weights the purchase is free, as at date 0.
        """
        self._states(date)
        labels = self.portfolio.labels
        held = np.zeros(len(labels)) if weights is None else checked_weights(weights, len(labels))
        best = self.choose(self.chain.locate(date, yields), held[None])[0]
        name = _name(self.portfolio.actions[best], labels)
        return pd.Series(_actions(self.portfolio)[best], index=labels, name=name)

    def choose(self, states: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The number of the best action for each state and row of drifted weights."""
        states, weights = np.asarray(states, np.int64), np.ascontiguousarray(weights, float)
        actions, costs = _actions(self.portfolio), _costs(self.portfolio)
        if weights.shape != (len(states), len(costs)):
            raise InputError(f"weights: give a row of {len(costs)} for each state")
        if len(states) and not 0 <= states.min() <= states.max() < len(self.q):
            raise InputError("states: must be this chain's, from before its last date")
        best = np.empty(len(states), np.int64)
        work = len(states) * actions.size
        in_parallel(_choose, len(states), work, self.q, actions, costs, states, weights, best)
        return best

    def __call__(self, now: Observation) -> np.ndarray:
        """Target weights, from the chain's states or, off the chain, from the nearest ones."""
        states = now.signals.get("states")
        if states is None:
            states = self.chain.locate(now.date, now.signals["yields"])
        return _actions(self.portfolio).take(self.choose(states, now.weights), axis=0)

    def _states(self, date: int) -> slice:
        if not 0 <= date < self.chain.months:
            raise InputError(f"date: decisions are made at 0 to {self.chain.months - 1}")
        return self.chain.at(date)


def solve_chain(chain: Chain, portfolio: Portfolio, rho: float = 1.0) -> ChainPolicy:
    """Solve the paper's recursion from the horizon back to date 0."""
    if (chain.months, chain.bins.shape[1]) != (portfolio.months, len(portfolio.maturities)):
        raise InputError(
            f"portfolio: must have the chain's {chain.months} months and "
            f"{chain.bins.shape[1]} bonds"
        )
    if not 0 < rho <= 1:
        raise InputError(f"rho: must be above 0 and at most 1, not {rho}")
    actions, moves = _actions(portfolio), chain.transitions
    q = np.empty((moves.shape[0], len(actions)))
    problem = chain.prices(portfolio.maturities), actions, _costs(portfolio), float(rho)
    for date in reversed(range(chain.months)):
        first, end = chain.first_state[date : date + 2]
        work = float(moves.indptr[end] - moves.indptr[first]) * actions.size * len(actions)
        rows = moves.indptr, moves.indices, moves.data
        in_parallel(_back_up, end - first, work, first, *rows, *problem, q)
    return ChainPolicy(chain, portfolio, q)


def _actions(portfolio: Portfolio) -> np.ndarray:
    actions = np.array(portfolio.actions)
    return actions / actions.sum(axis=1, keepdims=True)


def _costs(portfolio: Portfolio) -> np.ndarray:
    return np.full(len(portfolio.maturities), portfolio.cost, dtype=float)


def _name(action: tuple[float, ...], labels: list[str]) -> str:
    if max(action) == 1:
        return labels[action.index(1)]
    return "/".join(f"{100 * weight:.3g}" for weight in action)


@kernel
def _best(
    q: np.ndarray, state: int, actions: np.ndarray, costs: np.ndarray, held: np.ndarray
) -> tuple[int, float]:
    """The action with the most growth after the cost of reaching it, and that growth."""
    invested = 0.0  # 0 before the first purchase, which is free
    for k in range(len(costs)):
        invested += held[k]
    best, most = 0, -np.inf
    for b in range(len(actions)):
        cost = 0.0
        for k in range(len(costs)):
            cost += costs[k] * abs(actions[b, k] - held[k])
        growth = (1 - cost * (invested > 0)) * q[state, b]
        if growth > most:
            best, most = b, growth
    return best, most


@kernel
def _choose(
    start: int,
    stop: int,
    q: np.ndarray,
    actions: np.ndarray,
    costs: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    best: np.ndarray,
) -> None:
    for path in range(start, stop):
        best[path] = _best(q, states[path], actions, costs, weights[path])[0]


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
    costs: np.ndarray,
    rho: float,
    q: np.ndarray,
) -> None:
    drifted = np.empty(len(costs))
    for state in range(first + start, first + stop):
        for a in range(len(actions)):
            total = 0.0
            for move in range(first_move[state], first_move[state + 1]):
                after, growth = np.int64(successor[move]), 0.0
                for k in range(len(costs)):
                    drifted[k] = actions[a, k] * prices[after, k] / prices[state, k]
                    growth += drifted[k]
                if after < len(q):  # not yet the horizon
                    for k in range(len(costs)):
                        drifted[k] /= growth
                    growth *= 1 + rho * (_best(q, after, actions, costs, drifted)[1] - 1)
                total += probability[move] * growth
            q[state, a] = total
