# %% [markdown]
# # Table 4: volatility
#
# **Do wilder yields give the policy more to gain, or only more to lose?**
#
# The paper scales the monthly shocks to the three factors down and up, at a cost of 10 bp. The
# grid stays as it is.

# %% tags=["parameters"]
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
import numpy as np
import pandas as pd

from paperlib import plots
from paperlib.exhibits import Exhibit
from paperlib.published import VOLATILITIES, with_volatility
from paperlib.study import Study

study = Study(scenario, seeds, quick, out)
study

# %%
shocks = {name: with_volatility(study.scenario, name).model.volatility for name in VOLATILITIES}
shocks = pd.DataFrame(shocks, index=["Level (%)", "Slope (%)", "Curvature (%)"]).T
study.table(shocks.rename_axis("Monthly shock"), digits=2)

# %%
table = Exhibit(study, "volatility_c001")
table.show()

# %%
fig, axes = plots.figure(3)
panels = {"mean": "Mean terminal wealth", "q5": "Q5", "drawdown_pct": "Drawdown (%)"}
for ax, (statistic, label) in zip(axes, panels.items()):
    for shift, name in zip([-0.2, 0, 0.2], ["equal", "mvo", "dp"]):
        table.plot(ax, np.arange(3) + shift, table.where(statistic, name), line=False)
    ax.set(xticks=range(3), xticklabels=VOLATILITIES, xlabel="Volatility", ylabel=label)
plots.legend(fig, bars=True)
study.figure(fig, "volatility", "Volatility changes the risk far more than it changes the lead")

# %%
lead = 100 * (
    table.where("mean")["ours"].to_numpy() - table.where("mean", "equal")["ours"].to_numpy()
)
drawdown = table.where("drawdown_pct")["ours"].to_numpy()
study.expect(min(lead) > 0, "the policy leads in every regime")
study.expect(
    drawdown[2] - drawdown[0] > 2 * abs(lead[2] - lead[0]), "risk moves more than the lead"
)

# %% [markdown]
# That should be a surprise. The policy lives on yields that stray and come back, so smaller
# shocks ought to leave it less to earn. One thing does not shrink with the shocks: the error
# from rounding to the grid. Notebook 15 measures the lead without it.
#
# ## Answer

# %%
study.say(f"""
    On the chain, only more to lose. From low volatility to high, the
    policy's lead over equal weight goes from
    **{lead[0]:.1f} to {lead[2]:.1f} points**, while its drawdown goes from
    **{drawdown[0]:.1f}% to {drawdown[2]:.1f}%**.
""")
