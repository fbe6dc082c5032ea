# %% [markdown]
# # Table 3: trading costs
#
# **Dearer trading should mean less of it. Does the *bill* fall too?**
#
# *Turnover* adds up the money traded over the horizon, so a whole switch counts twice the
# wealth at that date. The cost paid is $c$ times that.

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
from paperlib.published import COSTS
from paperlib.study import Study

study = Study(scenario, seeds, quick, out)
study

# %%
table = Exhibit(study, "trading_activity")
table.show()

# %% [markdown]
# The bill is a rising price times a falling quantity. It is zero when trading is free, and zero
# again when trading is too dear to do at all. In between it must peak.

# %%
costs_bp = 1e4 * np.array(COSTS)
turnover, bill = table.where("turnover"), table.where("cost_paid_pct")

fig, (left, right) = plots.figure(2)
table.plot(left, costs_bp, turnover)
table.plot(right, costs_bp, bill)
left.set(xlabel="Cost c (bp)", ylabel="Turnover (times wealth)", ylim=(0, None))
right.set(xlabel="Cost c (bp)", ylabel="Cost paid (% of wealth)")
plots.legend(fig, bars=True)
study.figure(fig, "trading_costs", "Turnover falls all the way, but the bill peaks in between")

peak = bill["ours"].argmax()
study.expect(turnover["ours"].is_monotonic_decreasing, "turnover falls as cost rises")
study.expect(0 < peak < len(COSTS) - 1, "the bill peaks at a middling cost")

# %% [markdown]
# The paper's equation adds up *money*, and so do these tables. Adding up changes in *weight* comes
# to less, since wealth grows. That is the statistic `turnover` of `bondmdp solve`, and money is
# `turnover_wealth`.

# %%
free = evaluate({"free": study.scenario.replace(cost=0, rho=1)}, study.seeds, strategies=["dp"])
weights, money = free.mean().iloc[0][["turnover", "turnover_wealth"]]
study.say(f"With free trading, turnover is {weights:.2f} in weights and {money:.2f} in money.")
study.expect(money > weights, "turnover is larger in money")

# %% [markdown]
# ## Answer

# %%
study.say(f"""
    Not at first. Turnover goes from **{turnover["ours"].iloc[0]:.2f}** when trading is free to
    **{turnover["ours"].iloc[-1]:.2f}** at 100 bp (the paper's base case has
    {turnover["published"].iloc[0]:.2f} and {turnover["published"].iloc[-1]:.2f}). The bill is
    largest at **{costs_bp[peak]:.0f} bp**, where it takes {bill["ours"].iloc[peak]:.2f}% of wealth.
""")
