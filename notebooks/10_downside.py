# %% [markdown]
# # Table 6: the downside
#
# **The policy earns more. Is it also safer?**
#
# Nothing asks it to be: it maximises *expected* wealth, and is blind to the spread. These are the
# runs of notebook 09 at a cost of 10 bp.

# %% tags=["parameters"]
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
import numpy as np

from paperlib import plots
from paperlib.exhibits import Exhibit
from paperlib.published import CURVES
from paperlib.study import Study

study = Study(scenario, seeds, quick, out)
study

# %%
table = Exhibit(study, "curve_downside")
table.show()

# %% [markdown]
# A standard error of zero for Q5 is no mistake. Prices on the chain take few values, so every
# seed can land on the same one.

# %%
fig, axes = plots.figure(2)
panels = {"q5": "Q5 (higher is safer)", "drawdown_pct": "Drawdown, % (lower is safer)"}
for ax, (statistic, label) in zip(axes, panels.items()):
    for shift, name in zip([-0.2, 0, 0.2], ["equal", "mvo", "dp"]):
        table.plot(ax, np.arange(4) + shift, table.where(statistic, name), line=False)
    ax.set(xticks=range(4), xticklabels=CURVES, xlabel="Starting curve", ylabel=label)
plots.legend(fig, bars=True)
study.figure(fig, "downside", "The policy is not the safe choice: a benchmark usually risks less")


# %%
def safer(statistic, benchmark):
    """From how many curves the policy is safer than the benchmark."""
    ours, theirs = (table.where(statistic, name)["ours"].to_numpy() for name in ("dp", benchmark))
    return ours > theirs if statistic == "q5" else ours < theirs


safest = {key: (safer(key, "equal") & safer(key, "mvo")).sum() for key in panels}
study.expect(max(safest.values()) <= 1, "a benchmark is usually safer than the policy")

# %% [markdown]
# ## Answer

# %%
study.say(f"""
    No. Of the three strategies, the policy has the best Q5
    from **{safest["q5"]} of the 4** curves, and
    the smallest drawdown from **{safest["drawdown_pct"]}**. Its Q5 is above mean-variance's from
    {safer("q5", "mvo").sum()}, and its drawdown is below equal weight's from
    {safer("drawdown_pct", "equal").sum()}. To get safety one must ask for it, as notebook 19 does.
""")
