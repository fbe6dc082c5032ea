"""Backward induction on a chain (the paper's section 2).

The paper indexes its value J by state, previous action and previous state. The last two matter
only through the cost, and the cost only scales the growth that follows. So it is enough to keep

    Q[s, a] = sum over s' of p(s' | s) G (1 + rho J'),    J' = max over b of (1 - cost) Q[s', b] - 1

where G is the gross return of allocation a from s to s', and the cost is that of trading from a,
as it has drifted, to b. J' is 0 at the horizon. Of two actions that are as good, to 1e-12, the
first listed is chosen.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._fast import tuned
from paperlib.chain import Chain
from paperlib.errors import InputError
from paperlib.scenario import Portfolio
from paperlib.simulate import Observation, checked_weights

TIE = 1e-12  # actions this close are as good, whatever the last bit of `exp` on this machine


@tuned("recursion")
def _back_up(chain: Chain, portfolio: Portfolio, rho: float) -> np.ndarray:
    """Q for every state before the last date: (states, actions)."""
    actions, prices, p = _menu(portfolio), chain.prices(portfolio.maturities), chain.transitions
    q = np.zeros((p.shape[0], len(actions)))
    for state in reversed(range(len(q))):  # states are numbered by date, so last first
        moves = slice(p.indptr[state], p.indptr[state + 1])
        for after, chance in zip(p.indices[moves], p.data[moves]):
            holdings = actions * prices[after] / prices[state]
            G = holdings.sum(axis=1)
            if after < len(q):
                J = (_kept(portfolio, holdings / G[:, None]) * q[after]).max(axis=1) - 1
            else:
                J = 0
            q[state] += chance * G * (1 + rho * J)
    return q


@tuned("recursion")
def _choose(
    q: np.ndarray, portfolio: Portfolio, states: np.ndarray, held: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The number and the weights of the best action, for each state and row of drifted weights."""
    worth = _kept(portfolio, held) * q[states]
    best = (worth >= worth.max(axis=1, keepdims=True) - TIE).argmax(axis=1)
    return best, _menu(portfolio)[best]


def _kept(portfolio: Portfolio, held: np.ndarray) -> np.ndarray:
    """1 - cost, from each row of weights to each action. The first purchase is free."""
    cost = (portfolio.cost * abs(_menu(portfolio) - held[:, None])).sum(axis=2)
    return 1 - cost * held.any(axis=1, keepdims=True)


def _menu(portfolio: Portfolio) -> np.ndarray:
    actions = np.array(portfolio.actions)
    return actions / actions.sum(axis=1, keepdims=True)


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
        return self._best([start], [np.zeros(self.chain.bins.shape[1])])[1][0]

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
        if np.size(yields) != len(labels):
            raise InputError(f"yields: give one for each of the {len(labels)} bonds")
        best = self.choose(self.chain.locate(date, yields), held[None])[0]
        name = _name(self.portfolio.actions[best], labels)
        return pd.Series(_menu(self.portfolio)[best], index=labels, name=name)

    def choose(self, states: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The number of the best action for each state and row of drifted weights."""
        return self._best(states, weights)[0]

    def __call__(self, now: Observation) -> np.ndarray:
        """Target weights, from the chain's states or, off the chain, from the nearest ones."""
        states = now.signals.get("states")
        if states is None:
            states = self.chain.locate(now.date, now.signals["yields"])
        return self._best(states, now.weights)[1]

    def _best(self, states: ArrayLike, held: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        states, held = np.ascontiguousarray(states, np.int64), np.ascontiguousarray(held, float)
        if states.ndim != 1 or held.shape != (len(states), self.chain.bins.shape[1]):
            raise InputError(f"weights: give a row of {self.chain.bins.shape[1]} for each state")
        if len(states) and not 0 <= states.min() <= states.max() < len(self.q):
            raise InputError("states: must be this chain's, from before its last date")
        return _choose(self.q, self.portfolio, states, held)

    def _states(self, date: int) -> slice:
        if not 0 <= date < self.chain.months:
            raise InputError(f"date: decisions are made at 0 to {self.chain.months - 1}")
        return self.chain.at(date)


def solve_chain(chain: Chain, portfolio: Portfolio, rho: float = 1.0) -> ChainPolicy:
    """Solve the paper's recursion from the horizon back to date 0.

    >>> from paperlib.chain import build_chain
    >>> chain = build_chain([[[4.0, 4.0]], [[3.6, 3.6]]])  # one path, on which yields fall
    >>> solve_chain(chain, Portfolio(maturities=[2, 10], months=1)).first_weights.tolist()
    [0.0, 1.0]
    """
    if (chain.months, chain.bins.shape[1]) != (portfolio.months, len(portfolio.maturities)):
        raise InputError(
            f"portfolio: must have the chain's {chain.months} months and "
            f"{chain.bins.shape[1]} bonds"
        )
    for key in ("coupons", "cash", "impact"):
        if getattr(portfolio, key):
            raise InputError(f"portfolio.{key}: not in the paper's method; use the exact one")
    if not 0 < rho <= 1:
        raise InputError(f"rho: must be above 0 and at most 1, not {rho}")
    return ChainPolicy(chain, portfolio, _back_up(chain, portfolio, float(rho)))


def _name(action: tuple[float, ...], labels: list[str]) -> str:
    if max(action) == 1:
        return labels[action.index(1)]
    return "/".join(f"{100 * weight:.3g}" for weight in action)
