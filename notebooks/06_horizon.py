# %% [markdown]
# # Table 2: a longer horizon
#
# **Does twice the time give twice the lead, and how much more trading does it take?**
#
# Planning ahead should be worth more to someone who has further to look. But a longer horizon
# also brings more luck, and a lead of a few points can drown in it. So first we need a way to
# compare two strategies that keeps the luck out.
#
# **Aims.** Measure a difference with common random numbers. See how the lead grows with time.
#
# **Prerequisites.** Notebook 05, and standard errors.

# %% tags=["parameters"]
months = None  # the shorter horizon, such as 9; the longer is twice that, if the bonds last
costs = [0, 0.01]  # of a trade: a row of the table for each
changes = {}  # any other keys of the scenario, such as {"grid_bp": 20}
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
import numpy as np
import pandas as pd

from paperlib import plots
from paperlib.bellman import solve_chain
from paperlib.comparison import beside_published
from paperlib.experiment import evaluate
from paperlib.metrics import paired_gap, std_error
from paperlib.paths import chain_paths, estimate_chain
from paperlib.published import long_horizon
from paperlib.simulate import simulate
from paperlib.strategies import buy_and_hold
from paperlib.study import Study

study = Study(scenario, seeds, quick, out, changes, months=months)
base, costs = study.scenario, study.choices(costs, [0, 0.01])
study

# %% [markdown]
# ## The same weather for both
#
# To learn which of two boats is faster, sail them on the same day. When yields fall, every
# strategy does well, and when they rise, every one does badly. If two strategies run on the *same*
# paths, much of that luck cancels in the difference:
#
# $$
# \mathrm{Var}[a - b] = \mathrm{Var}[a] + \mathrm{Var}[b] - 2\,\mathrm{Cov}[a, b].
# $$
#
# On separate paths the last term is zero. Sharing paths to keep it is the method of *common random
# numbers*. Here is the policy's *lead* over equal weight, in percentage points (pp), both ways.

# %%
chain, bonds = estimate_chain(base), len(base.portfolio.labels)
paths, other_paths = chain_paths(base, chain), chain_paths(base, chain, "another day")
policy = simulate(paths, solve_chain(chain, base.portfolio), base.portfolio.cost)
equal = buy_and_hold(np.full(bonds, 1 / bonds))

ways = {}
for way, market in {"Separate paths": other_paths, "The same paths": paths}.items():
    lead = 100 * (policy.wealth[-1] - simulate(market, equal).wealth[-1])
    ways[way] = {"Lead (pp)": lead.mean(), "Standard error": std_error(lead)}

assert np.allclose([lead.mean(), std_error(lead)], paired_gap(policy, simulate(paths, equal)))
study.table(pd.DataFrame(ways).T, digits=3)
apart, together = (way["Standard error"] for way in ways.values())
study.expect(together < apart, "sharing paths shrinks the error")

# %% [markdown]
# Both estimate the same lead, and the second does it better at no cost. `evaluate` always shares
# its paths, between strategies and between costs.
#
# ## Twice the time
#
# The first purchase is free, so six months hold five chances to trade, and twelve hold eleven.
#
# **Guess before you run it.** Does the lead double, or more, or less? Is it the same when trading
# is dear?

# %%
horizons = sorted({base.portfolio.months, long_horizon(base)})
cases = {(m, c): base.replace(months=m, cost=c) for m in horizons for c in costs}
runs = evaluate(cases, study.seeds)

table = beside_published(study, runs, "horizon_comparison", by=["months", "cost"])

# %% [markdown]
# *Turnover* adds up the money traded. Here and in later tables its tolerance is a tenth of the
# printed value, and at least 0.3. A cost paid has the same, times the cost.
#
# Two points do not make a shape, so we fill in some other horizons.

# %%
if study.is_paper:
    traded = table.where("turnover")
    assert np.allclose(traded["tolerance"], np.maximum(traded["published"] / 10, 0.3), atol=1e-3)

steps = sorted({1, *horizons, *np.linspace(0, horizons[-1], 5).astype(int).clip(1).tolist()})
ends = {costs[0]: "o-", costs[-1]: "s--"}
cases = {(m, c): base.replace(months=m, cost=c) for m in steps for c in ends}
filled = evaluate(cases, study.seeds[:5], strategies=["dp"])
leads, errors = (t["gap_to_mvo_pp"][:, "dp"] for t in (filled.mean(), filled.std_error()))

# %%
fig, ax = plots.figure()
for c, look in ends.items():
    style = {"fmt": look, "color": plots.COLOURS["dp"], "label": f"c = {c * 1e4:g} bp"}
    points = [(m, c) for m in steps]
    ax.errorbar(steps, leads[points], 2 * errors[points].fillna(0), **style)
    if study.is_paper:
        trading, held = table.where("mean", cost=c), table.where("mean", "mvo")
        printed = 100 * (trading["published"].to_numpy() - held["published"].to_numpy())
        ax.plot(horizons, printed, "x", color="black", markersize=9, zorder=3, label="Published")
ax.set(xlabel="Horizon (months)", ylabel="Lead over mean-variance (pp)", xticks=steps)
plots.legend(fig, bars=True)
title = "The lead grows with the horizon, even when trading is dear"
study.figure(fig, "horizon", title, vector=True)

# %%
mvo = table.where("mean", "mvo")["ours"].to_numpy()
cheap, dear = (100 * (table.where("mean", cost=costs[k])["ours"].to_numpy() - mvo) for k in (0, -1))
study.expect(cheap[-1] > 2 * cheap[0] and dear[-1] > 2 * dear[0], "the lead more than doubles")

# %% [markdown]
# There are more than twice the chances to trade. And a costly switch has longer to pay for itself,
# which matters most when trading is dear.
#
# ## Exercises
#
# ### Exercise 1: what sharing saves
#
# The arrays `a` and `b` hold two strategies' terminal wealth on the same paths. How many times
# as many paths would each need for the same standard error of the lead, if they did not share
# them? Can sharing ever do harm, and why?


# %% tags=["solution"]
def paths_saved(a, b):
    """The paths needed without sharing, for each one that is needed with it."""
    return (a.var() + b.var()) / (a - b).var()


study.say(f"""
    For wealth of 0.9, 1.0 and 1.2 against 0.9, 1.05 and 1.1, it takes
    **{paths_saved(np.array([0.9, 1.0, 1.2]), np.array([0.9, 1.05, 1.1])):.1f} times** as many.
""")

# %% [markdown] tags=["solution"]
# Yes, if one strategy does well just when the other does badly. The covariance is then negative,
# and adds to the variance of the difference. Two portfolios of bonds hardly ever behave so.

# %% tags=["check"]
a, b = np.array([1.0, 1, 2, 2]), np.array([1.0, 2, 1, 2])
assert np.isclose(paths_saved(a, b), 1), "These two are uncorrelated. Is anything saved?"
assert paths_saved(a, a + b / 10) > 10, "These two move almost together."
# Hidden from students:
for r in (0.8, -0.5):  # with equal variances, the ratio follows from the correlation alone
    alike = r * a + np.sqrt(1 - r**2) * b
    assert np.isclose(paths_saved(a, alike), 1 / (1 - r))

# %% [markdown]
# ## Answer

# %%
turnover = table.where("turnover", cost=costs[0])["ours"].to_numpy()
each = turnover / np.maximum(np.array(horizons) - 1, 1)
study.say(f"""
    It gives more than twice. From {horizons[0]} months to {horizons[-1]}, the lead over
    mean-variance goes from **{cheap[0]:.1f} to {cheap[-1]:.1f} points** at a cost of
    {1e4 * costs[0]:g} bp, and from {dear[0]:.1f} to {dear[-1]:.1f} at {1e4 * costs[-1]:g} bp. At
    the lower cost, turnover goes from {turnover[0]:.1f} to {turnover[-1]:.1f}. For each chance to
    trade that is {each[0]:.2f} and {each[-1]:.2f}, where a whole switch counts 2.
""")
