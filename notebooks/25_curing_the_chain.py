# %% [markdown]
# # Curing the chain
#
# **Can a better chain stop flattering its policy?**
#
# Notebook 15 traced most of the policy's gain to three flaws in its chain: counting noise, rounding
# and truncation. Each has an obvious remedy. If the remedies work, they confirm the diagnosis. If
# they also work *together*, the paper's method needs only a bigger computer.
#
# **Aims.** Give each flaw its own cure, and watch what that does to the others. See how much a
# chain's results owe to small details.
#
# **Prerequisites.** Notebook 15.

# %% tags=["parameters"]
volatility = None  # the monthly shocks, such as [0.2, 0.4, 0.9]; None keeps the scenario's
months = None  # the horizon, such as 9
changes = {}  # any other keys of the scenario, such as {"maturities": [1, 30]}
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
import numpy as np
import pandas as pd

from bondmdp.replication import audit
from paperlib import plots
from paperlib.errors import Skipped
from paperlib.seeds import stream
from paperlib.study import Study

study = Study(scenario, seeds, quick, out, changes, volatility=volatility, months=months)
if used := study.scenario.desk_options:
    raise Skipped(f"the chain method does not take {used[0]}; see notebooks 19 to 22")
base, few = study.scenario.replace(rho=1), study.seeds[: None if study.in_sweep else 5]
study

# %% [markdown]
# ## Each part has its own cure
#
# More paths should shrink the noise, a finer grid the rounding, and more successors the truncation.
# We try each with free trading, and split the gain into its parts as notebook 15 does. All three
# studies count whole paths, since more restarts would not change which curve stands for a state.
# The last two count many, and lift the cap on states, to keep the other parts out of the way.

# %%
free = base.replace(cost=0)
size = max(1, base.portfolio.months * len(base.portfolio.labels) // 18)  # 1 for the paper
many = max(1280, (16_000 if study.quick else 64_000) // size)
roomy = free.replace(chain_paths=many, max_states=10**6, successors=10**6, min_probability=0)
cures = {
    "Counting noise": (free, "chain_paths", [many // n for n in (128, 32, 8, 2)], "Paths counted"),
    "Rounding": (roomy, "grid_bp", [80, 40, 20, 10], "Grid (bp)"),
    "Truncation": (roomy, "successors", [10, 25, 60, 150], "Successors kept"),
}


def parts_with(scenario, key, value):
    changed = scenario.replace(**{key: value})
    parts = audit.parts_of_gain(audit.across_markets(changed, few[:3]))
    return parts.assign(Rounding=parts["Rounding the start"] + parts["Rounding later"])[list(cures)]


shrunk = {
    part: pd.concat({x: parts_with(s, key, x) for x in values}).groupby(level=0, sort=False)
    for part, (s, key, values, _) in cures.items()
}

# %%
fig, axes = plots.figure(3, sharey=True)
for ax, (part, (*_, values, label)) in zip(axes, cures.items()):
    for name, colour, marker in zip(cures, [plots.INDIGO, plots.PINK, plots.GREEN], "os^"):
        style = {"color": colour, "marker": marker, "linewidth": 2.4 if name == part else 0.8}
        mean, error = shrunk[part][name].mean(), shrunk[part][name].sem()
        ax.errorbar(range(4), mean, 2 * error.fillna(0), label=name, **style)
    ax.set_xticks(range(4), [f"{value:,}".replace(",000", "k") for value in values])
    ax.set(xlabel=label, title=f"Against {part.lower()}")
axes[0].set(ylabel="Part of the gain (bp, ± 2 errors)")
plots.legend(fig)
study.figure(
    fig, "audit_cures", "Each part shrinks with its own cure; a finer grid needs more paths"
)

for part in cures:
    sizes = shrunk[part][part].mean().abs()
    study.expect(sizes.iloc[-1] < sizes.max() / 3, f"{part.lower()} shrinks with its cure")
fewest, *_, most = (row for _, row in shrunk["Counting noise"].mean().iterrows())
study.expect(most["Rounding"] > fewest["Rounding"], "rounding rises with more paths")
study.expect(fewest["Counting noise"] > fewest["Rounding"], "with few paths, noise is the largest")
finer = shrunk["Rounding"]["Counting noise"].mean()
study.expect(finer.iloc[-1] > finer.iloc[0], "a finer grid brings the counting noise back")

# %% [markdown]
# Truncation is never large, and need not shrink steadily on its way to nothing. With the fewest
# paths, noise is a larger part than rounding. More paths cure the noise, but the rounding *rises* a
# little, as one would expect of a policy that sees the mispricings more clearly. A finer grid cures
# the rounding, but it has more states, so each is seen less often, and the noise returns. That
# squeeze is the reason for a solver with no chain.
#
# ## Two details of our rebuild
#
# Two things that the paper does not print might also move mean wealth on the chain, even for a
# strategy that never trades. One is which bin survives when two are equally frequent: the first
# that was seen, which is neutral, or the one with lower yields. The other is which way the starting
# yields happen to round, which turns on the last digit of the recovered means. To see that, shift
# the whole curve, and its mean, across one step of the grid.

# %%
level, *rest = base.model.mean
variants = {"As it stands": free, "Ties to lower yields": free.replace(ties="lowest")}
for shift in np.array([-0.5, -0.25, 0.25]) * base.chain.grid_bp / 100:
    start = np.add(base.model.start, [shift, 0, 0])
    shifted = free.replace(mean=(level + shift, *rest), start=start)
    variants[f"Curve {100 * shift:+g} bp"] = shifted

rows = {}
for name, variant in variants.items():
    markets = audit.across_markets(variant, few)
    parts = audit.parts_of_gain(markets).melt(var_name="statistic", ignore_index=False)
    study.record(parts.reset_index().assign(strategy=name))
    found = markets.groupby("market", sort=False).mean()
    on_chain, at_true = found.iloc[0], found.iloc[-1]
    rows[name] = {
        "Equal weight, chain less true": 1e4 * (on_chain.equal - at_true.equal),
        "Gain on the chain": on_chain.gain_bp,
        "Gain at true prices": at_true.gain_bp,
    }
details = pd.DataFrame(rows).T.rename_axis("Variant (all in bp)")
study.table(
    details,
    "audit_details",
    digits=0,
    caption="How ties and the rounding of the start move the gain",
)
moved = (details - details.iloc[0]).iloc[1:, 0].abs()
study.expect(moved.iloc[0] < moved.iloc[1:].min() / 4, "ties matter far less than the start")
study.expect(
    all(details["Gain at true prices"] < details["Gain on the chain"] * 2 / 3),
    "in every variant much of the gain goes",
)

# %% [markdown]
# Ties hardly matter, but the start's rounding does. So a level of wealth on the chain, ours or the
# paper's, is uncertain by the spread of the first column. In every variant, much of the gain goes
# at true prices.
#
# ## Exercises
#
# ### Exercise 1: paying for a finer grid
#
# In notebook 15's toy, picking the bond that did best on $n$ visits to a state seems to earn an
# amount in proportion to $1/\sqrt{n}$. Suppose that the yields spread over `dimensions` directions,
# and that the paths are shared evenly among the bins. We make the grid `finer` times as fine. How
# many times as many paths keep that luck as it was? Why does this bode ill for ten bonds?


# %% tags=["solution"]
def more_paths(finer, dimensions):
    """The factor by which the paths must grow, to leave the counting noise unchanged."""
    return finer**dimensions  # as the bins do, so that each is visited as often


study.say(f"From 40 bp to 10 bp, in three directions: **{more_paths(4, 3):.0f} times** as many.")

# %% [markdown] tags=["solution"]
# The cost is a power of the number of directions. Under three factors, ten yields still lie near a
# surface of three dimensions, but ten grids cut it into far more bins than three do. In a real
# market each yield also has some noise of its own, and a fine grid then sees all ten directions.

# %% tags=["check"]
assert more_paths(1, 3) == 1, "The same grid needs the same paths."
assert more_paths(2, 3) > more_paths(2, 2) > 1, "What must stay the same for each bin?"
# Hidden from students:
cloud = stream(0, "hidden").random((5000, 2))
coarse, fine = (len(np.unique((cloud * n).astype(int), axis=0)) for n in (2, 10))
assert np.isclose(more_paths(5, 2), fine / coarse)

# %% [markdown]
# ## Answer


# %%
def ends(part, cure):
    sizes = shrunk[cure][part].mean()
    return f"{sizes.iloc[0]:z.0f} to {sizes.iloc[-1]:z.0f} bp"


study.say(f"""
    One flaw at a time, it can. More paths take the counting noise from
    **{ends("Counting noise", "Counting noise")}**, and a finer grid takes the rounding from
    **{ends("Rounding", "Rounding")}**. But that finer grid moves the noise from
    {ends("Counting noise", "Rounding")}, even with {many:,} paths. To cure both at once is dear,
    and notebook 14 does without a chain.
""")
