# %% [markdown]
# # Table 5: the starting curve
#
# **Is the policy's lead an accident of where the curve starts?**
#
# Three of the four curves (drawn in notebook 01) differ only in slope. The fourth, which the
# paper calls "original", starts with its level far below the mean. This table and the next use
# smaller samples, as the paper does: three seeds of 4,000 paths.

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
from paperlib.experiment import evaluate
from paperlib.published import CURVES, with_curve
from paperlib.study import Study

study = Study(scenario, seeds, quick, out)
base = study.scenario
study

# %% [markdown]
# The *lead* is the policy's terminal wealth less mean-variance's on the same path, averaged. Its
# *paired t* is that lead over its standard error, with the paths of the three seeds pooled. The
# tolerance of a lead is half a point; of a t, a quarter of the printed value, and at least 3.

# %%
table = Exhibit(study, "curve_shape")
table.show()
t_values = table.where("paired_t")
assert np.allclose(t_values["tolerance"], np.maximum(t_values["published"] / 4, 3))
assert set(table.where("gap_to_mvo_pp")["tolerance"]) == {0.5}

# %% [markdown]
# Those t values treat the chain as known, and count only the noise of the walks through it. The
# ± beside each lead is over seeds, so it counts the noise in the chain too. Notebook 16 compares
# the two.
#
# What does the benchmark hold? Here are the mean-variance weights, averaged over all the seeds.

# %%
curves = {name: with_curve(base, name) for name in CURVES}
held = evaluate(curves, study.seeds, strategies=["mvo"]).mean().droplevel("strategy")
weights = pd.DataFrame({bond: held[f"weight_{bond}"] for bond in base.portfolio.labels})
study.table(
    weights.rename_axis("Curve"),
    "mean_variance_weights",
    digits=2,
    caption="Mean-variance weights, by starting curve",
)

# %%
fig, axes = plots.figure(3, sharey=True)
for ax, cost in zip(axes, [0, 0.001, 0.01]):
    table.plot(ax, CURVES, table.where("gap_to_mvo_pp", cost=cost), line=False)
    ax.axhline(0, color=plots.COLOURS["mvo"], label=plots.NAMES["mvo"])
    ax.set(title=f"c = {cost * 1e4:.0f} bp", xlabel="Starting curve", xlim=(-0.5, 3.5))
axes[0].set(ylabel="Lead over mean-variance (pp)")
plots.legend(fig, bars=True)
study.figure(fig, "starting_curve", "With cheap trading the policy leads from every starting curve")

cheap, dear = (table.where("gap_to_mvo_pp", cost=c)["ours"].to_numpy() for c in (0.001, 0.01))
study.expect(min(cheap) > 0, "the policy leads from every curve when trading is cheap")

# %% [markdown]
# ## Answer

# %%
study.say(f"""
    No. At 10 bp the lead over mean-variance runs
    from **{min(cheap):.1f} to {max(cheap):.1f} points** over
    the four curves. At 100 bp it runs from {min(dear):.2f} to {max(dear):.2f}, and is smallest
    from the {CURVES[np.argmin(dear)]} curve, where the policy's turnover is
    {table.ours("turnover", cost=0.01, curve=CURVES[np.argmin(dear)]):.2f}.
""")
if study.is_paper:
    leads = table.where("gap_to_mvo_pp", cost=0.001)
    worst = leads.loc[(leads["ours"] - leads["published"]).abs().idxmax()]
    study.say(f"""
        The sizes agree less well than the signs. At 10 bp we are furthest out from the
        {worst.curve} curve, with a lead of {worst.ours:.2f} against the published
        {worst.published:.2f}.
    """)
