# %% [markdown]
# # Table 1: wealth and risk
#
# **Does the chain policy end with more wealth than buying and holding, and at what risk?**
#
# Every strategy starts with 1 and runs on the same walks through the chain (notebook 04). Each
# seed counts a chain and draws its own walks, so the standard errors include the noise of both.

# %% tags=["parameters"]
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
import numpy as np
import pandas as pd
import seaborn as sns

from paperlib import plots
from paperlib.bellman import solve_chain
from paperlib.exhibits import Exhibit
from paperlib.experiment import evaluate
from paperlib.paths import chain_paths, estimate_chain, model_paths
from paperlib.published import COSTS
from paperlib.simulate import simulate
from paperlib.strategies import buy_and_hold
from paperlib.study import Study
from paperlib.tables import plus_minus

study = Study(scenario, seeds, quick, out)
base = study.scenario
study

# %% [markdown]
# *Q5* is the fifth percentile of terminal wealth: one path in twenty ends lower. *Drawdown* is a
# path's largest fall from a peak, averaged over paths. The *tolerances* were fixed beforehand:
# 0.005 for a mean or a median, 0.01 for Q5, and half a point for drawdown.

# %%
table = Exhibit(study, "horizon_performance")
table.show()
assert set(table.cells["tolerance"]) == {0.005, 0.01, 0.5}

# %% [markdown]
# What is behind the mean-variance rows? Its optimiser may choose any *long-only* mix, which is
# one with no negative weight. It chooses on a sample of its own. Here is what it buys over the
# shorter horizon, seed by seed.

# %%
chosen = evaluate({"base": base}, study.seeds[:5], strategies=["mvo"]).tidy
weights = chosen.pivot(index="seed", columns="statistic", values="value")
weights = weights[[f"weight_{bond}" for bond in base.portfolio.labels]]
study.table(weights.set_axis(base.portfolio.labels, axis=1).rename_axis("Seed"), digits=2)

# %% [markdown]
# In notebook 01 the *longest* bond had the highest expected growth. But this optimiser lives on
# the chain, where the first purchase is made at rounded yields, and that reorders the bonds:

# %%
chain, bonds = estimate_chain(base), len(base.portfolio.labels)
paths, true_paths = chain_paths(base, chain), model_paths(base)
growth = {
    "True yield (%)": true_paths.signals["yields"][0, 0],
    "Rounded (%)": chain.yields[0],
    "Mean growth, model": true_paths.returns.prod(axis=0).mean(axis=0),
    "Mean growth, chain": paths.returns.prod(axis=0).mean(axis=0),
}
growth = pd.DataFrame(growth, index=base.portfolio.labels).rename_axis("Bond, first seed")
study.table(growth, digits=3)
best = growth.idxmax()
study.expect(
    best.iloc[2] == growth.index[-1] != best.iloc[3], "rounding dethrones the longest bond"
)

# %% [markdown]
# A table of averages hides the shape of the gain. On the left is the whole distribution, for the
# first seed; on the right, what costs do to the mean.

# %%
rules = {
    "equal": buy_and_hold([1 / bonds] * bonds),
    "dp": solve_chain(chain, base.portfolio, base.objective.rho),
}

fig, (left, right) = plots.figure(2)
for name, rule in rules.items():
    final = pd.Series(simulate(paths, rule, base.portfolio.cost).wealth[-1])
    sns.ecdfplot(final.round(3), stat="percent", color=plots.COLOURS[name], ax=left)
left.axhline(5, color=plots.GREY, linewidth=0.8, linestyle=":")
left.annotate("Q5", (1, 6), xycoords=("axes fraction", "data"), ha="right", color=plots.GREY)
left.set(xlabel="Terminal wealth", ylabel="Paths that end lower (%)")
left.set(title=f"c = {1e4 * np.mean(base.portfolio.cost):.3g} bp")

table.plot(right, [1e4 * c for c in COSTS], table.where("mean", months=6))
for name in ["equal", "mvo"]:
    level = table.ours("mean", name, months=6)
    right.axhline(level, color=plots.COLOURS[name], label=plots.NAMES[name])
right.set(xlabel="Cost c (bp)", ylabel="Mean terminal wealth")
plots.legend(fig, bars=True)
study.figure(
    fig, "wealth_and_risk", "The policy lifts the middle and the top, but not the worst cases"
)

# %%
free, dear = (table.where("mean", months=6, cost=c).iloc[0] for c in (0, 0.01))
equal = table.ours("mean", "equal", months=6)
lifts = {
    key: table.ours(key, months=6, cost=0.001) - table.ours(key, "equal", months=6)
    for key in ["median", "q5"]
}
study.expect(lifts["median"] > 0.01, "the policy lifts the median")
study.expect(lifts["q5"] < lifts["median"] / 4, "the policy does little for the worst cases")

# %% [markdown]
# ## Answer

# %%
study.say(f"""
    More wealth, and no more safety. On its own chain, over {base.portfolio.months} months, the
    policy turns 1 into **{plus_minus(free.ours, free.std_error, 4)}** when trading is free and
    **{plus_minus(dear.ours, dear.std_error, 4)}** at 100 bp, against {equal:.4f} for equal weight.
    At 10 bp it moves the median by {100 * lifts["median"]:+.1f} points, and Q5 by
    {100 * lifts["q5"]:+.1f}. Whether that gain survives away from the chain is the question of
    notebook 15.
""")
