"""Following the chain policy along a million paths, with their statistics, beside NumPy."""

import numpy as np
from _timing import race, seconds

from paperlib.bellman import ChainPolicy, solve_chain
from paperlib.metrics import statistics
from paperlib.paths import chain_paths, estimate_chain
from paperlib.scenario import Scenario
from paperlib.seeds import stream
from paperlib.simulate import simulate

PATHS = 1_000_000


def with_numpy(scenario: Scenario, policy: ChainPolicy) -> dict[str, float]:
    """The same draws and decisions, with paths on the last axis and only running totals kept."""
    chain, moves, n = policy.chain, policy.chain.transitions, scenario.paths
    actions, cost = np.array(scenario.portfolio.actions).T.copy(), scenario.portfolio.cost
    prices, q = chain.prices(scenario.portfolio.maturities).T, policy.q.T.copy()
    origin = np.repeat(np.arange(moves.shape[0]), np.diff(moves.indptr))
    returns = np.ascontiguousarray(prices[:, moves.indices] / prices[:, origin])
    edges = moves.data.cumsum()  # each row adds 1, so state + draw falls in that state's row
    draws = stream(scenario.seed, "evaluation").random((chain.months + 1, n))

    state, wealth, peak, lowest = np.zeros(n, int), np.ones(n), np.ones(n), np.ones(n)
    held, trades, distance = np.empty((3, n)), np.empty((3, n)), np.zeros((len(q), n))
    turnover = turnover_wealth = 0.0
    for date in range(chain.months):
        if date:
            for action, out in zip(actions.T, distance):
                np.abs(np.subtract(held, action[:, None], out=trades), out=trades).sum(0, out=out)
        values = q.take(state, axis=1)
        values *= 1 - cost * distance
        best = (values >= values.max(axis=0) - 1e-12).argmax(axis=0)
        traded = np.take_along_axis(distance, best[None], axis=0)[0]
        turnover, turnover_wealth = turnover + traded.mean(), turnover_wealth + traded @ wealth / n
        move = edges.searchsorted(state + draws[date + 1], "right")
        state = moves.indices.take(move)
        np.multiply(actions.take(best, axis=1), returns.take(move, axis=1), out=held)
        growth = held.sum(axis=0)
        held /= growth
        wealth *= (1 - cost * traded) * growth
        np.maximum(peak, wealth, out=peak)
        np.minimum(lowest, wealth / peak, out=lowest)
    q5, median = np.quantile(wealth, [0.05, 0.5])
    return {
        "mean": wealth.mean(),
        "std_error": wealth.std(ddof=1) / np.sqrt(n),
        "median": median,
        "q5": q5,
        "drawdown_pct": 100 * (1 - lowest.mean()),
        "turnover": turnover,
        "cost_paid": cost * turnover,
        "turnover_wealth": turnover_wealth,
        "cost_paid_wealth": cost * turnover_wealth,
    }


def run() -> list[dict]:
    scenario = Scenario(paths=PATHS)
    policy = solve_chain(estimate_chain(scenario), scenario.portfolio)

    def ours() -> dict[str, float]:
        paths = chain_paths(scenario, policy.chain)
        return statistics(simulate(paths, policy, scenario.portfolio.cost))

    cold, found = seconds(ours), ours()
    for name, value in with_numpy(scenario, policy).items():
        np.testing.assert_allclose(found[name], value, rtol=1e-10, err_msg=name)
    row = {"name": f"Simulate {PATHS:,} paths, with statistics", "against": "NumPy", "target": 5}
    return [row | {"cold_seconds": cold} | race(ours, lambda: with_numpy(scenario, policy))]
