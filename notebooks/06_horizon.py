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
from paperlib.experiment import evaluate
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
months = sorted({1, *horizons, *np.linspace(0, horizons[1], 5).astype(int)[1:].clip(1)})
fig, ax = plots.figure()
cases = {(c, m): study.scenario.replace(cost=c, months=m, rho=1) for c in (0, 0.01) for m in months}
runs = evaluate(dict(enumerate(cases.values())), study.seeds[:5], strategies=["dp"])
lead, error = (
    t["gap_to_mvo_pp"].to_numpy().reshape(2, -1) for t in (runs.mean(), runs.std_error())
)
for k, (cost, look) in enumerate([(0, "o-"), (0.01, "s--")]):
    style = {"fmt": look, "color": plots.COLOURS["dp"], "label": f"c = {cost * 1e4:.0f} bp"}
    ax.errorbar(months, lead[k], 2 * np.nan_to_num(error[k]), **style)
    if study.is_paper:
        policy, held = table.where("mean", cost=cost), table.where("mean", "mvo")
        printed = 100 * (policy["published"].to_numpy() - held["published"].to_numpy())
        ax.plot(horizons, printed, "x", color="black", markersize=9, zorder=3, label="Published")
ax.set(xlabel="Horizon (months)", ylabel="Lead over mean-variance (pp)", xticks=months)
plots.legend(fig, bars=True)
title = "The lead grows with the horizon, even when trading is dear"
study.figure(fig, "horizon", title, vector=True)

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
