# %% [markdown]
# # Table 2: a longer horizon
#
# **Does twice the time give twice the lead, and how much more trading does it take?**
#
# The first purchase is free, so six months hold five chances to trade, and twelve hold eleven.

# %% tags=["parameters"]
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
import numpy as np

from paperlib import plots
from paperlib.exhibits import Exhibit
from paperlib.published import long_horizon
from paperlib.study import Study

study = Study(scenario, seeds, quick, out)
horizons = np.array([study.scenario.portfolio.months, long_horizon(study.scenario)])
study

# %% [markdown]
# *Turnover* adds up the money traded. Here and in later tables its tolerance is a tenth of the
# printed value, and at least 0.3. A cost paid has the same, times the cost.

# %%
table = Exhibit(study, "horizon_comparison")
table.show()
traded = table.where("turnover")
assert np.allclose(traded["tolerance"], np.maximum(traded["published"] / 10, 0.3), atol=1e-3)

# %% [markdown]
# The policy's *lead* is its mean wealth less a benchmark's. It has more than twice the chances to
# trade, and a costly switch has longer to pay for itself, so the lead should more than double.

# %%
fig, axes = plots.figure(2, sharey=True)
for ax, cost in zip(axes, [0, 0.01]):
    table.plot(ax, horizons, table.where("mean", cost=cost))
    for name in ["equal", "mvo"]:
        table.plot(ax, horizons, table.where("mean", name))
    ax.set(title=f"c = {cost * 1e4:.0f} bp", xlabel="Horizon (months)", xticks=horizons)
axes[0].set(ylabel="Mean terminal wealth")
plots.legend(fig, bars=True)
study.figure(fig, "horizon", "The lead grows with the horizon, even when trading is dear")

# %%
mvo = table.where("mean", "mvo")["ours"].to_numpy()
free, dear = (100 * (table.where("mean", cost=c)["ours"].to_numpy() - mvo) for c in (0, 0.01))
study.expect(free[1] > 2 * free[0] and dear[1] > 2 * dear[0], "the lead more than doubles")

# %% [markdown]
# ## Answer

# %%
turnover = table.where("turnover", cost=0)["ours"].to_numpy()
each = turnover / np.maximum(horizons - 1, 1)
study.say(f"""
    It gives more than twice. From {horizons[0]} months to {horizons[1]}, the lead over
    mean-variance goes from **{free[0]:.1f} to {free[1]:.1f} points** when trading is free, and from
    {dear[0]:.1f} to {dear[1]:.1f} at 100 bp. Free turnover goes from {turnover[0]:.1f} to
    {turnover[1]:.1f}. For each chance to trade that is {each[0]:.2f} and {each[1]:.2f}, where a
    whole switch counts 2.
""")
