"""Solving the paper's base case, beside QuantEcon, NumPy and plain numba."""

from functools import partial

import _plain_numba
import numpy as np
from _peers import NumPySolver, QuantEconSolver
from _timing import race, seconds

from paperlib.bellman import solve_chain
from paperlib.paths import estimate_chain
from paperlib.scenario import Scenario


def run() -> list[dict]:
    chain, rows = estimate_chain(Scenario()), []
    for name, cost in [("Solve the base case", 0.001), ("The same, at a cost of 100 bp", 0.01)]:
        portfolio = Scenario().replace(cost=cost).portfolio
        ours, plain = (partial(f, chain, portfolio) for f in (solve_chain, _plain_numba.solve))
        row = {"name": name} | ({} if rows else {"cold_seconds": seconds(ours)})
        quantecon, numpy = QuantEconSolver(chain, portfolio), NumPySolver(chain, portfolio)
        np.testing.assert_allclose(quantecon.solve(), ours().value, rtol=1e-12)
        np.testing.assert_allclose(numpy.solve().T, ours().q, rtol=1e-12)
        np.testing.assert_allclose(plain(), ours().q, rtol=1e-12)
        peers = [("QuantEcon", 10, quantecon.solve), ("NumPy", 20, numpy.solve)]
        for against, target, peer in [*peers, ("Plain numba", 1.5, plain)]:
            goal = {"against": against, "target": target if cost < 0.01 else None}
            rows.append(row | goal | race(ours, peer, rounds=10))
    return rows
