# %% [markdown]
# # Table 7: the continuation weight
#
# **Does it matter how much the policy cares about later months?**
#
# The recursion of notebook 04 weights future profit by $\rho$. At $\rho = 1$ it maximises
# expected terminal wealth. Below 1 it is a little impatient.

# %% tags=["parameters"]
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
import pandas as pd

from paperlib import plots
from paperlib.bellman import solve_chain
from paperlib.diagnostics import changed_decisions
from paperlib.exhibits import Exhibit
from paperlib.paths import estimate_chain
from paperlib.study import Study
from paperlib.tables import plus_minus

study = Study(scenario, seeds, quick, out)
base = study.scenario
study

# %% [markdown]
# There are two things to ask: whether $\rho$ changes what the policy *does*, and whether it changes
# what the policy *earns*. For the first, we count the decisions that differ from those at
# $\rho = 1$. A *decision* is a previous state, a previous action, and a state that can follow.


# %%
def changed_pct(seed, cost):
    chain, portfolio = estimate_chain(base.replace(seed=seed)), base.replace(cost=cost).portfolio
    patient = solve_chain(chain, portfolio, 1.0)
    others = {rho: solve_chain(chain, portfolio, rho) for rho in [0.5, 0.7, 0.9, 0.95, 1.0]}
    return {rho: 100 * changed_decisions(patient, other) for rho, other in others.items()}


changed = {c: pd.DataFrame(changed_pct(seed, c) for seed in study.seeds) for c in [0, 0.01]}

# %%
runs = [changed[c][rho] for c in changed for rho in [0.9, 0.95, 1.0]]
table = Exhibit(study, "rho_sensitivity")
table.show({"Decisions changed (%)": [plus_minus(run.mean(), run.sem(), 2) for run in runs]})

# %% [markdown]
# The rows hardly differ, though at 100 bp the policies do. Pushing $\rho$ lower makes that plainer.

# %%
fig, (left, right) = plots.figure(2)
for (c, runs), colour in zip(changed.items(), [plots.SKY, plots.COLOURS["dp"]]):
    style = {"color": colour, "label": f"c = {c * 1e4:.0f} bp"}
    left.errorbar(runs.columns, runs.mean(), 2 * runs.sem(), marker="o", **style)
    means = table.where("mean", cost=c)
    right.errorbar(means["rho"], means["ours"], 2 * means["std_error"], marker="o", **style)
left.set(xlabel="ρ", ylabel="Decisions changed (%)")
right.set(xlabel="ρ", ylabel="Mean terminal wealth", xticks=[0.9, 0.95, 1])
plots.legend(fig, bars=True)
study.figure(fig, "continuation_weight", "ρ changes some decisions, and almost none of the wealth")

moved = max(
    abs(table.ours("mean", cost=c, rho=0.9) - table.ours("mean", cost=c, rho=1)) for c in changed
)
study.expect(moved < 0.001 and changed[0.01][0.9].mean() > 0, "ρ moves decisions and not wealth")

# %% [markdown]
# A small change in $\rho$ can only flip a decision that was nearly a tie, and then little is lost
# by taking the other side.
#
# ## Answer

# %%
study.say(f"""
    Hardly. Lowering $\\rho$ from 1 to 0.9 changes **{changed[0][0.9].mean():.1f}%** of decisions
    when trading is free and **{changed[0.01][0.9].mean():.1f}%** at 100 bp; for its base case the
    paper reports 0.4% and 2.0%. Mean wealth moves by at most **{1e4 * moved:.1f} bp**.
""")
