# %% [markdown]
# # Table 1: wealth and risk
#
# **Does the chain policy end with more wealth than buying and holding, and at what risk?**
#
# A treasurer who trades every month has to show that it beats doing nothing. That takes honest
# books, which charge for every trade, and a rival worth beating. Every table in the paper rests
# on those two, so we build both before we run the race.
#
# **Aims.** Keep a portfolio's books: drift, cost and drawdown. Find the mean-variance benchmark.
#
# **Prerequisites.** Notebook 04.

# %% tags=["parameters"]
costs = [0, 0.0005, 0.001, 0.002, 0.005, 0.01]  # of a trade: a row of the table for each
months = None  # the shorter horizon, such as 9; None keeps the scenario's
changes = {}  # any other keys of the scenario, such as {"grid_bp": 20}
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
from itertools import product

import numpy as np
import pandas as pd
import seaborn as sns

from paperlib import plots
from paperlib.bellman import solve_chain
from paperlib.comparison import beside_published
from paperlib.experiment import evaluate
from paperlib.metrics import max_drawdown_pct
from paperlib.paths import chain_paths, estimate_chain, model_paths
from paperlib.published import COSTS, long_horizon
from paperlib.simulate import Paths, simulate
from paperlib.strategies import buy_and_hold, fixed_target, mean_variance_weights
from paperlib.study import Study
from paperlib.tables import plus_minus

study = Study(scenario, seeds, quick, out, changes, months=months)
base, costs = study.scenario, study.choices(costs, COSTS)
study

# %% [markdown]
# ## Keeping the books
#
# Each month we trade to our target weights, pay for the trade, and earn the bonds' returns. The
# bond that did better is then a larger share of the whole: the weights have *drifted*, and next
# month's trade starts from there. *Drawdown* is how far wealth stands below its peak so far.
#
# Here are three wild months for two bonds, kept half and half at a cost of 1%.


# %%
def books(returns, targets, cost):
    wealth, peak, held = 1.0, 1.0, targets[0]  # the first purchase is free
    for gross, target in zip(returns, targets):
        traded = abs(target - held)
        wealth *= (1 - np.sum(cost * traded)) * (target @ gross)
        held = target * gross / (target @ gross)
        peak = max(peak, wealth)
        yield {"Traded": traded.sum(), "Wealth": wealth, "Drawdown (%)": 100 * (1 - wealth / peak)}


wild = np.array([[1.0, 1.2], [1.0, 0.7], [1.0, 1.1]])
toy = pd.DataFrame(books(wild, np.full((3, 2), 0.5), 0.01), index=[1, 2, 3])
study.table(toy.rename_axis("Month"), digits={"Drawdown (%)": 1})

# %% [markdown]
# The target never changed, and still we had to trade. The library keeps the same books for
# thousands of paths at once. We check it on the chain policy, along some walks through the chain.

# %%
chain, cost = estimate_chain(base), base.portfolio.cost
paths = chain_paths(base, chain)
policy = simulate(paths, solve_chain(chain, base.portfolio, base.objective.rho), cost, record=True)

for k in range(min(10, base.paths)):
    by_hand = pd.DataFrame(books(paths.returns[:, k], policy.weights[:, k], np.array(cost)))
    assert np.allclose(by_hand["Wealth"], policy.wealth[1:, k])
    assert np.isclose(by_hand["Drawdown (%)"].max(), max_drawdown_pct(policy.wealth)[k])

# %% [markdown]
# ## A rival worth beating
#
# Equal weight takes no thought. The *mean-variance* investor thinks once: she buys the mix $x$ with
# the best balance of reward and risk over the whole horizon, and holds it. If $W$ is her terminal
# wealth and $g$ her aversion to risk, she maximises
#
# $$
# \mathbb{E}[W] - \tfrac{g}{2}\,\mathrm{Var}[W]
# $$
#
# with no weight below zero, on a sample of her own. With three bonds we can just try every mix.

# %%
growth = chain_paths(base, chain, "mvo").returns.prod(axis=0)[:, :3]  # (paths, bonds)
mean, covariance = growth.mean(axis=0), np.atleast_2d(np.cov(growth.T))
mixes = np.array([x for x in product(range(51), repeat=len(mean)) if sum(x) == 50]) / 50


def merit(x, g):
    return x @ mean - g / 2 * np.sum(x @ covariance * x, axis=-1)


chosen = {g: mixes[merit(mixes, g).argmax()] for g in [0.25, 4, 10]}
for g, x in chosen.items():
    assert np.isclose(merit(x, g), merit(mean_variance_weights(growth, g), g), atol=1e-4)
study.table(pd.DataFrame(chosen, base.portfolio.labels[:3]).T.rename_axis("g"), digits=2)

# %% [markdown]
# The paper does not print its $g$. Its tables point to the first row: an investor so tolerant of
# risk that she buys the one bond with the highest mean. In notebook 01 that was the *longest*
# bond. But she lives on the chain, where the first purchase is made at rounded yields, and that
# reorders the bonds:

# %%
true_paths = model_paths(base)
each = {
    "True yield (%)": true_paths.signals["yields"][0, 0],
    "Rounded (%)": chain.yields[0],
    "Mean growth, model": true_paths.returns.prod(axis=0).mean(axis=0),
    "Mean growth, chain": paths.returns.prod(axis=0).mean(axis=0),
}
each = pd.DataFrame(each, index=base.portfolio.labels).rename_axis("Bond, first seed")
study.table(each, digits=3)
best = each.idxmax()
study.expect(best.iloc[2] == each.index[-1] != best.iloc[3], "rounding dethrones the longest bond")

# %% [markdown]
# ## The race
#
# The paper runs every cost over six months, and the two extremes over twelve. `evaluate` does all
# of the above for each scenario and each seed. *Q5* is the fifth percentile of terminal wealth: one
# path in twenty ends lower. The drawdown is each path's largest, averaged over paths.
#
# **Guess before you run it.** The policy aims only at the mean. Will its Q5 be above the
# benchmarks', or below?

# %%
short, long = base.portfolio.months, long_horizon(base)
cases = [(short, c) for c in costs] + [(long, costs[0]), (long, costs[-1])]
runs = evaluate({(m, c): base.replace(months=m, cost=c) for m, c in cases}, study.seeds)

table = beside_published(study, runs, "horizon_performance", by=["months", "cost"])

# %% [markdown]
# The *tolerances* were fixed beforehand: 0.005 for a mean or a median, 0.01 for Q5, and half a
# point for drawdown. A table of averages hides the shape of the gain, so on the left is the whole
# distribution, for the first seed. On the right is what costs do to the mean.

# %%
assert not study.is_paper or set(table.cells["tolerance"]) == {0.005, 0.01, 0.5}
equal = simulate(paths, buy_and_hold(np.full(len(each), 1 / len(each))))

fig, (left, right) = plots.figure(2)
for name, outcome in {"equal": equal, "dp": policy}.items():
    sns.ecdfplot(outcome.wealth[-1].round(3), stat="percent", color=plots.COLOURS[name], ax=left)
left.axhline(5, color=plots.GREY, linewidth=0.8, linestyle=":")
left.annotate("Q5", (1, 6), xycoords=("axes fraction", "data"), ha="right", color=plots.GREY)
left.set(xlabel="Terminal wealth", ylabel="Paths that end lower (%)")
left.set(title=f"c = {1e4 * np.mean(cost):.3g} bp")

table.plot(right, [1e4 * c for c in costs], table.where("mean", months=6))
for name in ["equal", "mvo"]:
    right.axhline(table.ours("mean", name), color=plots.COLOURS[name], label=plots.NAMES[name])
right.set(xlabel="Cost c (bp)", ylabel="Mean terminal wealth")
plots.legend(fig, bars=True)
title = "The policy lifts the middle and the top, but not the worst cases"
study.figure(fig, "wealth_and_risk", title)

# %%
usual = min(costs, key=lambda c: abs(c - np.mean(cost)))
lifts = {key: table.ours(key, cost=usual) - table.ours(key, "equal") for key in ["median", "q5"]}
study.expect(lifts["median"] > 0.01, "the policy lifts the median")
study.expect(lifts["q5"] < lifts["median"] / 4, "the policy does little for the worst cases")

# %% [markdown]
# ## Exercises
#
# ### Exercise 1: the price of standing still
#
# You hold some `weights`, the bonds earn the gross `returns`, and you trade back to the same
# weights. What share of your wealth does that cost? Both arguments are arrays. Why is it so much
# less than the $2c$ of a whole switch?


# %% tags=["solution"]
def rebalancing_cost(weights, returns, cost):
    """The share of wealth that it costs to undo one month's drift."""
    drifted = weights * returns / (weights @ returns)
    return cost * abs(weights - drifted).sum()


study.say(f"""
    Half and half, with returns of 0% and 4%, at a cost of 100 bp:
    **{1e4 * rebalancing_cost(np.array([0.5, 0.5]), np.array([1, 1.04]), 0.01):.1f} bp**.
""")

# %% [markdown] tags=["solution"]
# Only the drift is traded, and that comes from the *difference* between the bonds' returns. A
# difference of a few percent moves each weight by about a hundredth. A switch moves it by 1.

# %% tags=["check"]
mix = np.array([0.2, 0.8])
assert np.isclose(rebalancing_cost(mix, np.array([1.1, 1.1]), 0.01), 0), "Do these weights drift?"
assert rebalancing_cost(mix, np.array([1.1, 0.9]), 0.01) > 0, "Sales and purchases both cost."
# Hidden from students:
for mix, gross, c in [([0.3, 0.7], [1.2, 0.9], 0.02), ([0.2, 0.3, 0.5], [1, 0.8, 1.3], 0.005)]:
    paid = simulate(Paths(np.array([[gross], [gross]])), fixed_target(mix), c).cost_paid[1, 0]
    assert np.isclose(rebalancing_cost(np.array(mix), np.array(gross), c), paid)

# %% [markdown]
# ## Answer

# %%
cheap, dear = (table.where("mean", cost=c).iloc[0] for c in (costs[0], costs[-1]))
study.say(f"""
    More wealth, but no better Q5. On its own chain, over {short} months, the policy turns 1 into
    **{plus_minus(cheap.ours, cheap.std_error, 4)}** at a cost of {1e4 * cheap.cost:g} bp and
    **{plus_minus(dear.ours, dear.std_error, 4)}** at {1e4 * dear.cost:g} bp, against
    {table.ours("mean", "equal"):.4f} for equal weight. At {1e4 * usual:g} bp it moves the median by
    {100 * lifts["median"]:+.1f} points, and Q5 by {100 * lifts["q5"]:+.1f}. Whether that gain
    survives away from the chain is the question of notebook 15.
""")
