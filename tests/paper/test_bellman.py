from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from paperlib.bellman import solve_chain
from paperlib.chain import build_chain
from paperlib.errors import InputError
from paperlib.metrics import statistics
from paperlib.paths import chain_paths, estimate_chain, model_paths
from paperlib.scenario import ChainSettings, Portfolio, Scenario
from paperlib.simulate import simulate

seeds = st.integers(0, 10_000)


def problem(seed, bonds=3, actions=4, months=3, states=4, cost=0.002):
    """A random chain, with several first states, and random actions."""
    rng = np.random.default_rng(seed)
    yields = 5 + rng.normal(0, 0.3, (months + 1, 60, bonds)).cumsum(axis=0)
    chain = build_chain(yields, ChainSettings(grid_bp=20, max_states=states))
    weights = np.vstack([np.eye(bonds), rng.dirichlet(np.ones(bonds), actions)])[:actions]
    maturities = 2.0 + 2 * np.arange(bonds)
    return chain, Portfolio(maturities=maturities, months=months, cost=cost, actions=weights)


def one_month(chain, portfolio, state, action):
    """Each successor, with its probability, the growth on the way and the drifted weights."""
    years = np.array(portfolio.maturities) - chain.dates[:, None] / 12
    prices, row = np.exp(-chain.yields / 100 * years), chain.transitions[[state]].toarray()[0]
    for after in row.nonzero()[0]:
        held = portfolio.actions[action] * prices[after] / prices[state]
        yield after, row[after], held.sum(), held / held.sum()


def left_after_trading(portfolio, held):
    return 1 - (np.abs(np.array(portfolio.actions) - held) * portfolio.cost).sum(axis=1)


@pytest.mark.parametrize("cost", [0.0, 0.002, (0.0005, 0.02)])
@pytest.mark.parametrize(("months", "actions"), [(2, 3), (3, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_equals_the_best_of_all_policies(seed, months, actions, cost):
    chain, portfolio = problem(seed, 2, actions, months, states=2, cost=cost)
    moves = {
        key: list(one_month(chain, portfolio, *key))
        for key in product(range(chain.first_state[-2]), range(actions))
    }

    def all_policies(state, held):
        """The expected growth of every way to act from here, given the whole history."""
        if chain.dates[state] == months:
            return [1.0]
        left = np.ones(actions) if held is None else left_after_trading(portfolio, held)
        found = []
        for action in range(actions):
            branches = [
                [chance * growth * rest for rest in all_policies(after, drifted)]
                for after, chance, growth, drifted in moves[state, action]
            ]
            found += [left[action] * sum(choice) for choice in product(*branches)]
        return found

    best = [max(all_policies(state, None)) for state in range(chain.first_state[1])]
    value = solve_chain(chain, portfolio).value
    assert value == pytest.approx(chain.mass[chain.at(0)] @ best, abs=1e-13)


@pytest.mark.parametrize("rho", [1.0, 0.9])
@pytest.mark.parametrize("cost", [0.001, 0.01])
def test_equals_quantecon(cost, rho):
    from quantecon.markov import DiscreteDP
    from scipy.sparse import csr_array

    scenario = Scenario().replace(cost=cost, max_states=12)
    chain, portfolio = estimate_chain(scenario), scenario.portfolio
    n = len(portfolio.actions)
    # Its state is the paper's: (previous state, previous action, state). Growth multiplies what
    # follows, so it goes into the transition weights, and the value is 1 + J.
    numbers, waiting, rows, rewards, owners, entries = {}, [((None, None, 0), None)], {}, [], [], []
    numbers[None, None, 0] = 0
    for (_, _, state), held in waiting:
        left = np.ones(n) if held is None else left_after_trading(portfolio, held)
        owner = owners[-1][0] + 1 if owners else 0
        for action in range(n):
            reward = 1.0
            if chain.dates[state] < chain.months:
                if (state, action) not in rows:
                    rows[state, action] = list(one_month(chain, portfolio, state, action))
                reward = 0.0
                for after, chance, growth, drifted in rows[state, action]:
                    if (state, action, after) not in numbers:
                        numbers[state, action, after] = len(numbers)
                        waiting.append(((state, action, after), drifted))
                    weight = left[action] * chance * growth
                    entries.append((weight, len(rewards), numbers[state, action, after]))
                    reward += (1 - rho) * weight
            rewards.append(reward)
            owners.append((owner, action))
    weights, pairs, successors = zip(*entries)
    matrix = csr_array((rho * np.array(weights), (pairs, successors)), (len(owners), len(numbers)))
    with pytest.warns(UserWarning, match="infinite horizon"):
        peer = DiscreteDP(np.array(rewards), matrix, 1, *np.array(owners).T)
    values = np.zeros(len(numbers))
    for _ in range(chain.months + 1):
        values = peer.bellman_operator(values)
    assert solve_chain(chain, portfolio, rho).value == pytest.approx(values[0], abs=1e-10)


@given(
    seeds,
    st.sampled_from([1, 2, 3, 3, 9]),
    st.sampled_from([1, 6, 8, 9, 19]),
    st.integers(1, 4),
    st.sampled_from([0, 0.001, 0.01, 0.1, 0.49]),
    st.booleans(),
    st.sampled_from([1, 0.95, 0.1]),
)
def test_satisfies_the_recursion_and_chooses_by_it(seed, bonds, actions, months, cost, each, rho):
    cost = cost * np.random.default_rng(seed).random(bonds) if each else cost
    chain, portfolio = problem(seed, bonds, actions, months, 3, cost)
    policy = solve_chain(chain, portfolio, rho)
    assert policy.q.shape == (chain.first_state[-2], actions)
    for state, action in np.ndindex(policy.q.shape):
        total = 0.0
        for after, chance, growth, drifted in one_month(chain, portfolio, state, action):
            j = 0.0
            if chain.dates[after] < months:
                options = left_after_trading(portfolio, drifted) * policy.q[after]
                j = options.max() - 1
                (chosen,) = policy.choose([after], [drifted])
                assert options[chosen] >= options.max() - 1e-11
            total += chance * growth * (1 + rho * j)
        assert abs(policy.q[state, action] - total) < 1e-13


@given(seeds, st.floats(0, 0.05), st.floats(0, 0.05))
def test_value_never_rises_with_cost(seed, cost, more):
    cheap, dear = (solve_chain(*problem(seed, cost=c)).q for c in (cost, cost + more))
    assert (dear <= cheap + 1e-14).all()


@given(seeds, st.floats(0, 0.49))
def test_never_below_a_corner_that_it_could_hold(seed, cost):
    chain, portfolio = problem(seed, cost=cost)
    prices = chain.prices(portfolio.maturities)
    held = prices[chain.at(chain.months)]
    for date in reversed(range(chain.months)):
        held = chain.matrix(date) @ held
    corners = held / prices[chain.at(0)]
    assert (solve_chain(chain, portfolio).q[chain.at(0), :3] >= corners - 1e-14).all()


@pytest.mark.parametrize(
    "changes",
    [{}, {"cost": 0}, {"cost": (0.001, 0.004, 0.01)}, {"maturities": (3, 7), "months": 12}],
)
def test_simulated_wealth_is_the_value(changes):
    scenario = Scenario(paths=100_000).replace(**changes)
    chain = estimate_chain(scenario)
    policy = solve_chain(chain, scenario.portfolio)
    found = statistics(simulate(chain_paths(scenario, chain), policy, scenario.portfolio.cost))
    assert abs(found["mean"] - policy.value) < 4 * found["std_error"]


def test_off_the_chain_it_acts_as_in_the_nearest_state():
    scenario = Scenario(paths=5)
    policy, paths = solve_chain(estimate_chain(scenario), scenario.portfolio), model_paths(scenario)
    weights = simulate(paths, policy, 0.001, record=True).weights
    for date, path in np.ndindex(5, 5):
        held = weights[date, path] * paths.returns[date, path]
        asked = policy.decide(date + 1, paths.signals["yields"][date + 1, path], held / held.sum())
        assert asked.tolist() == weights[date + 1, path].tolist()


@pytest.fixture
def toy():
    """One sure month, in which the 5-year bond earns 0.1% more than the 2-year."""
    chain = build_chain(np.tile([4.0, 5.2], (2, 1, 1)))
    return lambda cost: solve_chain(chain, Portfolio(maturities=(2, 5), months=1, cost=cost))


def test_the_table_is_labelled(toy):
    table = toy(0.001).table(0)
    assert list(table.columns) == ["2y", "5y", "50/50"]
    assert (table.index.names, table.index.tolist()) == (["2y", "5y"], [(4.0, 5.2)])
    growth = np.exp([0.04 / 12, 0.052 / 12])
    assert table.iloc[0].tolist() == pytest.approx([*growth, growth.mean()], abs=1e-14)


def test_trades_only_when_the_gain_covers_the_cost(toy):
    assert toy(0.0004).decide(0, [4, 5.2], [1, 0]).to_dict() == {"2y": 0, "5y": 1}
    assert toy(0.0006).decide(0, [4, 5.2], [1, 0]).name == "2y"
    assert toy(0.4).decide(0, [4, 5.2]).name == "5y"  # the first purchase is free
    assert toy(0.4).first_weights.tolist() == [0, 1]


def test_changing_an_answer_does_not_change_the_next(toy):
    toy(0.001).first_weights[:] = 9
    answer = toy(0.001).decide(0, [4, 5.2])
    answer[:] = 9
    assert toy(0.001).first_weights.tolist() == [0, 1]


def test_refuses_bad_input(toy):
    policy = toy(0.001)
    chain, portfolio = policy.chain, policy.portfolio
    for ask, key in [
        (lambda: solve_chain(chain, Portfolio(months=1)), "portfolio"),
        (lambda: solve_chain(chain, Portfolio(maturities=(2, 5))), "portfolio"),
        (lambda: solve_chain(chain, portfolio, 0), "rho"),
        (lambda: solve_chain(chain, portfolio, 1.1), "rho"),
        (lambda: solve_chain(chain, portfolio, np.nan), "rho"),
        (lambda: policy.table(1), "date"),
        (lambda: policy.decide(-1, [4, 5]), "date"),
        (lambda: policy.decide(0, [4, 5, 6]), "yields"),
        (lambda: policy.decide(0, [[4, 5], [4, 5]]), "yields"),
        (lambda: policy.decide(0, [4, 5], [0.5, 0.6]), "weights"),
        (lambda: policy.decide(0, [4, 5], [np.nan, 1]), "weights"),
        (lambda: policy.choose([0], [[1, 0, 0]]), "weights"),
        (lambda: policy.choose([1], [[1, 0]]), "states"),
        (lambda: policy.choose([-1], [[1, 0]]), "states"),
    ]:
        with pytest.raises(InputError, match=f"^{key}:"):
            ask()


@pytest.mark.parametrize("option", [{"coupons": (4, 4)}, {"cash": True}, {"impact": 0.01}])
def test_refuses_options_that_it_would_ignore(toy, option):
    with pytest.raises(InputError, match=f"^portfolio.{next(iter(option))}:"):
        solve_chain(toy(0).chain, Portfolio(maturities=(2, 5), months=1, **option))


@pytest.mark.parametrize("actions", [3, 12])
@pytest.mark.parametrize("seed", range(4))
def test_a_tie_goes_to_the_first_action_whatever_the_rounding(seed, actions):
    flat = build_chain(np.full((4, 1, 3), 4.0 + 0.4 * seed))  # every bond earns the same
    portfolio = problem(seed, actions=actions, cost=0)[1]
    policy = solve_chain(flat, portfolio)
    assert policy.first_weights.tolist() == [1, 0, 0]
    assert policy.choose([0, 1, 2], np.eye(3)).tolist() == [0, 0, 0]
