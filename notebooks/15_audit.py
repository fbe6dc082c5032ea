# %% [markdown]
# # An audit of the gain
#
# **How much of the paper's gain could an investor in its own model have earned?**
#
# An optimiser finds every profitable feature of its world, including the mistakes that were made in
# building it. The paper judges its policy on the very chain that it was solved on. So part of its
# *gain*, the policy's lead over equal weight, may be money that exists only on the chain.
#
# The authors describe their method clearly enough for it to be rebuilt, and they themselves ask
# what truncating the chain does to their results. This notebook carries that question
# further. It audits *our* rebuild, with parameters that we recovered and they have not
# confirmed, so each conclusion says how far it depends on them.
#
# **Aims.** See how a policy can profit from the approximations in its own chain. Measure each
# one's share of the gain.
#
# **Prerequisites.** Notebooks 02 and 04 for the chain and its policy, 13 for the recovered
# parameters, and 14 for the exact policy.

# %% tags=["parameters"]
grid_bp = None  # the width of a bin, such as 20; None keeps the scenario's
months = None  # the horizon, such as 9
changes = {}  # any other keys of the scenario, such as {"successors": 50}
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
import numpy as np
import pandas as pd

from bondmdp.methods.exact import certify, solve_exact
from bondmdp.replication import audit
from bondmdp.replication.calibration import load_result, near_best
from paperlib import plots
from paperlib.bellman import solve_chain
from paperlib.bonds import zero_price
from paperlib.errors import Skipped
from paperlib.experiment import evaluate
from paperlib.paths import estimate_chain, model_paths
from paperlib.published import published
from paperlib.scenario import Scenario
from paperlib.seeds import stream
from paperlib.simulate import simulate
from paperlib.study import Study
from paperlib.tables import plus_minus

study = Study(scenario, seeds, quick, out, changes, grid_bp=grid_bp, months=months)
if used := study.scenario.desk_options:
    raise Skipped(f"the chain method does not take {used[0]}; see notebooks 19 to 22")
base = study.scenario.replace(rho=1)
study

# %% [markdown]
# ## The puzzle
#
# The paper's headline is its policy's mean wealth when trading is free. Notebook 14 can put a
# ceiling on that number. With free trading, its cost convention and the paper's are the same.

# %%
free = base.replace(cost=0)
ceiling = certify(solve_exact(free)).upper_bound
printed = published().query("statistic == 'mean' and volatility == 'base'")
headline = printed.query("table == 'horizon_performance' and months == 6")
headline = headline.groupby("strategy")["published"].first()

study.say(f"With free trading, no policy can expect more than **{ceiling:.4f}** at true prices.")
if study.is_paper:
    study.say(f"The paper reports **{headline['dp']:.4f}**.")
    study.expect(headline["dp"] > ceiling + 0.005, "the headline is well above the ceiling")

# %% [markdown]
# Both can be right. The paper scores its policy on walks through the same chain that the policy
# was solved on, and a chain is not quite the model. Two toys show how the difference can pay.
#
# ## Two toys
#
# **Counting noise.** Three bonds each return 0% on average, give or take 3% a month. We see a
# state 12 times, and pick the bond that did best there. Scored on those 12 visits, the pick looks
# clever. On new ones it cannot be.

# %%
rng = stream(0, "audit toys")
seen, fresh = rng.normal(0, 3, (2, 20_000, 12, 3)).mean(axis=2)  # (states, bonds), in percent
pick = seen.argmax(axis=1)
study.say(f"""
    The pick earns **{seen[range(20_000), pick].mean():.1f}%** a month on the visits that chose
    it, and **{abs(fresh[range(20_000), pick].mean()):.1f}%** on new ones.
""")

# %% [markdown]
# A chain of restarted runs (notebook 02) sees each state hundreds of times, but it has luck of
# another kind. All of a state's runs start from one curve in its bin, so the policy learns how
# *that* curve was rounded. The next path through the bin will have been rounded otherwise. We call
# both kinds counting noise: whatever a second chain would not repeat.
#
# **Rounding.** Two 10-year yields always move together, 20 bp apart, so the two bonds' prices rise
# and fall alike. (A basis point, *bp*, is 0.0001.) Round both yields to 40 bp, and the spread reads
# as 0 or 40. Whichever bond has been rounded further *up* in yield is priced too low, and next
# month's rounding will on average put that right. So hold the second bond when the spread reads 40,
# and the first when it reads 0.

# %%
now = rng.uniform(4, 8, (100_000, 1)) + [0, 0.2]
later = now + rng.normal(0, 0.4, (100_000, 1))
quoted_now, quoted_later = 0.4 * np.rint(now / 0.4), 0.4 * np.rint(later / 0.4)
pick = (quoted_now[:, 1] > quoted_now[:, 0]).astype(int)


def edge(before, after):
    change = zero_price(after, 10) / zero_price(before, 10)
    return 100 * np.mean(change[range(len(pick)), pick] - change.mean(axis=1))


assert abs(edge(now, later)) < 1e-9
study.say(f"""
    At rounded prices the rule beats holding both by **{edge(quoted_now, quoted_later):.1f}%** a
    month. At true prices it earns nothing, since nobody would deal at the rounded ones.
""")

# %% [markdown]
# Backward induction finds every such chance, and cannot tell it from a real one.
#
# ## One policy, five markets
#
# Solve the chain policy once, with free trading. Then leave it alone and change the market that
# it runs in, removing one approximation at a time. Its *gain* is its lead over equal weight:
# the difference in their mean wealth, in the same market.
#
# | Step to | What goes |
# | --- | --- |
# | A second chain, counted afresh | **Counting noise:** the luck in the policy's own chain |
# | The model, at rounded prices | **Truncation:** both cuts of notebook 02, and the rule for ties |
# | The same, from the true start | **Rounding the start:** the price of the first purchase |
# | The model, at true prices | **Rounding later:** every other price |
#
# Notebook 02 tells two cuts apart: truncation limits a state's successors, and the cap limits a
# date's states. One step removes both, so here "truncation" includes the cap.
#
# The last market is the test that matters, and it takes three lines:

# %%
policy = solve_chain(estimate_chain(free), free.portfolio)
true_paths = model_paths(free)
earned = simulate(true_paths, policy).wealth[-1].mean()

markets = audit.across_markets(free, study.seeds)
assert np.isclose(earned, markets.loc[(free.seed, "The model, at true prices"), "dp"])

# %%
by_market, by_seed = markets.groupby("market", sort=False), audit.parts_of_gain(markets)
wealth, parts, errors = by_market.mean(), by_seed.mean(), by_seed.sem()
lost = [plus_minus(parts[name], errors[name], 0) for name in parts.index[:-1]]

table = wealth[["dp", "equal"]].rename(columns=plots.NAMES).rename_axis("Market")
table["Gain (bp)"] = [
    plus_minus(*pair, 0) for pair in by_market["gain_bp"].agg(["mean", "sem"]).values
]
table["Part"], table["Lost (bp)"] = ["", *parts.index[:-1]], ["", *lost]
study.table(table, "audit_waterfall", caption="One chain policy in five markets, with free trading")
study.record(
    by_seed.melt(var_name="statistic", ignore_index=False).reset_index().assign(strategy="dp")
)

# %%
own, true = wealth.iloc[0], wealth.iloc[-1]

# Each bar is its label, where it starts and ends, its colour, and the text above it.
bars = [("Chain policy\non its chain", 0, own.gain_bp, plots.COLOURS["dp"], own.dp)]
if study.is_paper:
    gain = 1e4 * (headline["dp"] - headline["equal"])
    bars.insert(0, ("Published", 0, gain, plots.COLOURS["published"], headline["dp"]))
    bars.insert(1, ("Our gain\nless theirs", gain, own.gain_bp, plots.GREY, None))
for name, before, after in zip(parts.index, wealth.gain_bp, wealth.gain_bp[1:]):
    bars.append((name.replace(" ", "\n", 1), before, after, plots.SKY, None))
bars.append(("Chain policy,\ntrue prices", 0, true.gain_bp, plots.COLOURS["dp"], true.dp))
bars.append(("Best\npossible", 0, 1e4 * (ceiling - true.equal), plots.COLOURS["exact"], ceiling))

# %%
fig, ax = plots.figure(height=4)
for x, (_, start, end, colour, level) in enumerate(bars):
    ax.bar(x, end - start, 0.7, bottom=start, color=colour).patches[0].sticky_edges.y[:] = [0]
    text = f"{round(end)}\n({level:.4f})" if level else f"{round(end - start):+}".replace("-", "−")
    ax.annotate(
        text, (x, max(start, end)), (0, 3), textcoords="offset points", ha="center", size=8.5
    )
    if x < len(bars) - 2:
        ax.plot([x + 0.35, x + 0.65], [end, end], color=plots.GREY, linewidth=0.8)
ax.set_xticks(range(len(bars)), [bar[0] for bar in bars], fontsize=8)
origin = "recovered parameters" if study.is_paper else "your parameters"
ax.set_title(f"Free trading, {origin}; mean terminal wealth in brackets", loc="left")
ax.set(ylabel="Gain over equal weight (bp)")
ax.margins(x=0.02, y=0.15)
ax.grid(False, axis="x")
study.figure(
    fig, "waterfall", "Most of the gain on the chain is rounding and counting noise", vector=True
)

exactly = audit.expected_growth(free).mean()
study.say(f"""
    Each bar is measured from equal weight in its own market, so the last two share a baseline,
    {true.equal:.4f}. That is an average over simulated paths, and their luck puts it
    {1e4 * abs(true.equal - exactly):.0f} bp from equal weight's exact mean, {exactly:.4f}. The
    chain policy's {true.dp:.4f} shares that luck. The best possible is not simulated.
""")


# %%
def grouped(parts):
    """The three kinds of approximation."""
    rounding = parts["Rounding the start"] + parts["Rounding later"]
    return parts[["Counting noise", "Truncation"]].assign(Rounding=rounding)


noise, truncation, rounding = grouped(by_seed).mean()
study.expect(rounding + noise > own.gain_bp / 2, "rounding and noise are most of the gain")
study.expect(abs(truncation) < own.gain_bp / 10, "truncation hardly moves the gain")
study.say(f"""
    Rounding accounts for **{rounding:.0f} bp** and counting noise for **{noise:.0f} bp**.
    Truncation accounts for {round(truncation)} bp, which bears out the authors' finding that it
    matters little to the mean.
""")

# %% [markdown]
# Each ± is a standard error over seeds. The parts interact, so another order of steps would share
# the total out a little differently; the two ends would not move. Notebook 25 tests the parts'
# names, by giving each its own cure.
#
# ## How much depends on the recovered parameters?
#
# Notebook 13 finds many parameter sets that fit the paper about equally well. Take those that
# differ most, and audit each afresh. The last row is not one of them. It is the best fit with whole
# paths, in case that plainer reading of the text is right after all.

# %%
others = near_best()[: 3 if study.quick else None] if study.is_paper else []


def audited(other):
    steps = audit.across_markets(other.replace(cost=0), study.seeds[:5])
    split = audit.parts_of_gain(steps)
    return {
        "Persistence": ", ".join(f"{a:.2f}" for a in other.model.transition.diagonal()),
        "Decay": other.model.decay,
        "On its chain": steps.xs("Its own chain", level="market")["dp"].mean(),
        "At true prices": steps.xs("The model, at true prices", level="market")["dp"].mean(),
        "Best possible": solve_exact(other.replace(cost=0)).value,
        **grouped(split).join(split["Remains"]).mean().round().astype(int).add_suffix(" (bp)"),
    }


# %%
if others:
    whole = min((c for c in load_result().readings if not c.chain.draws), key=lambda c: c.loss)
    rows = {str(n): audited(other) for n, other in enumerate(others, 1)}
    every = pd.DataFrame.from_dict(rows | {"Whole paths": audited(whole.scenario)}, "index")
    sets, plain = every.iloc[:-1], every.iloc[-1]
    study.table(
        every.rename_axis("Set"),
        "audit_parameter_sets",
        {"Decay": 3},
        caption="The audit under other well-fitting parameters",
    )
    study.expect(every["Best possible"].max() < headline["dp"], "no set reaches the headline")
    study.expect(
        all(every["On its chain"] > every["Best possible"]), "each chain beats its ceiling"
    )
else:
    study.say("Those sets belong to the paper's scenario, so this run leaves them out.")

# %% [markdown]
# ## Exercises
#
# ### Exercise 1: a quick check
#
# A yield is rounded to the nearest point of a grid. By how much, at most, can that overprice a
# zero-coupon bond?


# %% tags=["solution"]
def worst_error_pct(grid_bp, years):
    """The most by which the rounded price can exceed the true one, in percent of the true."""
    return 100 * (np.exp(years * grid_bp / 2 / 1e4) - 1)


study.say(f"""
    On a 40 bp grid, a 10-year bond can be out by **{worst_error_pct(40, 10):.2f}%**. At a yield of
    8%, a month's carry is {8 / 12:.2f}%.
""")

# %% tags=["check"]
assert worst_error_pct(0, 10) == 0, "Without a grid there is no error."
assert 1 < worst_error_pct(40, 10) < 3, "How far can a yield be from the *nearest* point?"
# Hidden from students:
for width, years in [(10, 2), (60, 5)]:
    error = 100 * (zero_price(6 - width / 200, years) / zero_price(6, years) - 1)
    assert np.isclose(worst_error_pct(width, years), error, rtol=0.02)

# %% [markdown]
# ### Exercise 2: a gain from nothing
#
# By how much does the value that `solve_chain` promises exceed the best possible, from
# `solve_exact`? We try it with free trading, and factors that follow a random walk, so that there
# is no reversion to time. Why is that a test of the method which needs no recovered persistence?

# %%
walking = Scenario().replace(persistence=(1, 1, 1), cost=0)


# %% tags=["solution"]
def excess_bp(scenario):
    """The chain policy's value on its own chain, less the best possible, in basis points."""
    claimed = solve_chain(estimate_chain(scenario), scenario.portfolio).value
    return 1e4 * (claimed - solve_exact(scenario).value)


study.say(f"Under a random walk, the chain promises **{excess_bp(walking):.0f} bp** too much.")

# %% [markdown] tags=["solution"]
# We set the persistence ourselves, to a value at which no change in yield can be foreseen. If the
# chain still promises more than any policy can earn, the excess can come only from the chain.

# %% tags=["check"]
assert excess_bp(walking) > 50, "Take the exact value from the chain's, and count basis points."
# Hidden from students:
other = Scenario().replace(months=2, cost=0.002, grid_bp=25)
promised = evaluate({"other": other}, [0]).mean().loc[("other", "dp"), "value"]
assert abs(excess_bp(other) - 1e4 * (promised - solve_exact(other, points=13).value)) < 1

# %% [markdown]
# ## Answer

# %%
study.say(f"""
    **{true.gain_bp:.0f} bp of a gain of {own.gain_bp:.0f} bp.**
    With free trading and {origin}, the chain policy
    earns **{own.dp:.4f}** on its own chain and **{true.dp:.4f}** at true prices, where the best
    possible is **{ceiling:.4f}**. Of the lead over equal weight that is lost, {rounding:.0f} bp is
    rounding, {noise:.0f} bp is counting noise and {round(truncation)} bp is truncation.

    The paper's central idea stands: where yields revert, moving between bonds beats holding them.
    Notebook 26 asks which of its other findings survive at true prices, and notebook 27 where the
    gain that remains comes from.
""")
if others:

    def span(column, digits=0):
        low, high, whole_paths = *sets[column].agg(["min", "max"]), plain[column]
        return f"{low:.{digits}f} to {high:.{digits}f} ({whole_paths:.{digits}f})"

    study.expect(
        all(every["Rounding (bp)"] > every["Counting noise (bp)"]), "rounding is the largest cause"
    )
    study.say(f"""
        **How far this depends on the recovered parameters.** Each range is over {len(sets)}
        well-fitting sets, and the figure in brackets is for whole paths.

        - *The chain flatters its own policy.* The toys and exercise 2 show this without the
          recovered persistence.
        - *Rounding is the largest cause*, at {span("Rounding (bp)")} bp. Counting noise is
          {span("Counting noise (bp)")} bp, and truncation {span("Truncation (bp)")}.
        - *What remains at true prices* is {span("Remains (bp)")} bp.
        - *No policy at all could earn the published {headline["dp"]:.4f}.* The ceiling is
          {span("Best possible", 4)}.
    """)

# %% tags=["values"]
# Named results, for the article.
study.values(
    "audit",
    published=f"{headline['dp']:.4f}",
    on_chain=f"{own.dp:.4f}",
    true=f"{true.dp:.4f}",
    ceiling=f"{ceiling:.4f}",
    gain=f"{own.gain_bp:.0f}",
    remains=f"{true.gain_bp:.0f}",
    rounding=f"{rounding:.0f}",
    noise=f"{noise:.0f}",
    truncation=f"{truncation:z.0f}",
)
if others:
    ranges = {
        "rounding": "Rounding (bp)",
        "noise": "Counting noise (bp)",
        "remains": "Remains (bp)",
    }
    for name, column in (ranges | {"ceiling": "Best possible"}).items():
        spread, _, whole_paths = span(column, 4 * (name == "ceiling")).rstrip(")").partition(" (")
        study.values(sets=len(sets), **{f"{name}_range": spread, f"{name}_whole": whole_paths})
