"""Solving the paper's base case, beside QuantEcon and NumPy."""

import numpy as np
from _peers import NumPySolver, QuantEconSolver
from _timing import race, seconds

from paperlib.bellman import ChainPolicy, solve_chain
from paperlib.paths import estimate_chain
from paperlib.scenario import Scenario


def run() -> list[dict]:
    scenario = Scenario()
    chain, portfolio = estimate_chain(scenario), scenario.portfolio

    def ours() -> ChainPolicy:
        return solve_chain(chain, portfolio)

    row = {"name": "Solve the base case", "cold_seconds": seconds(ours)}
    quantecon, numpy = QuantEconSolver(chain, portfolio), NumPySolver(chain, portfolio)
    np.testing.assert_allclose(quantecon.solve(), ours().value, rtol=1e-12)
    np.testing.assert_allclose(numpy.solve().T, ours().q, rtol=1e-12)
    return [
        row | {"against": "QuantEcon", "target": 10} | race(ours, quantecon.solve, rounds=20),
        row | {"against": "NumPy", "target": 20} | race(ours, numpy.solve, rounds=20),
    ]
