# %% [markdown]
# # An audit of the gain
#
# **How much of the paper's gain could an investor in its own model have earned?**
#
# **Aims.** See how a policy can profit from the approximations in its own chain. Measure each
# one's share of the *gain*, the policy's lead over equal weight. Find which of the paper's findings
# hold at true prices, and what they rest on.
#
# **Prerequisites.** Notebooks 02 and 04 for the chain and its policy, 13 for the recovered
# parameters, and 14 for the exact policy.
#
# The authors describe their method clearly enough for it to be rebuilt, and they themselves ask
# what truncating the chain does to their results. This notebook carries that question
# further. It audits *our* rebuild, with parameters that we recovered and they have not
# confirmed, so each conclusion says how far it depends on them.

# %% tags=["parameters"]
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
from paperlib.strategies import buy_and_hold
from paperlib.study import Study
from paperlib.tables import plus_minus

study = Study(scenario, seeds, quick, out)
if used := study.scenario.desk_options:
    raise Skipped(f"the chain method does not take {used[0]}; see notebooks 19 to 22")
base = study.scenario.replace(rho=1)
few = study.seeds[:5]  # for everything but the waterfall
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
equal = buy_and_hold(np.full(len(base.portfolio.labels), 1 / len(base.portfolio.labels)))
own, true = wealth.iloc[0], wealth.iloc[-1]

# Each bar is its label, where it starts and ends, its colour, and the text above it.
bars = [("Chain policy\non its chain", 0, own.gain_bp, plots.COLOURS["dp"], own.dp)]
if study.is_paper:
    gain = 1e4 * (headline["dp"] - headline["equal"])
    bars.insert(0, ("Published", 0, gain, plots.COLOURS["published"], headline["dp"]))
    bars.insert(1, ("Not\nreproduced", gain, own.gain_bp, plots.GREY, None))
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
# the total out a little differently; the two ends would not move.
#
# ## Two details of our rebuild
#
# Two things that the paper does not print also move mean wealth on the chain, even for a strategy
# that never trades. One is which bin survives when two are equally frequent: the first that was
# seen, which is neutral, or the one with lower yields. The other is which way the starting yields
# happen to round, which turns on the last digit of the recovered means. To see that, shift the
# whole curve, and its mean, across one step of the grid.

# %%
level, *rest = base.model.mean
variants = {"As above": free, "Ties to lower yields": free.replace(ties="lowest")}
for shift in np.array([-0.5, -0.25, 0.25]) * base.chain.grid_bp / 100:
    start = np.add(base.model.start, [shift, 0, 0])
    shifted = free.replace(mean=(level + shift, *rest), start=start)
    variants[f"Curve {100 * shift:+g} bp"] = shifted

rows = {}
for name, variant in variants.items():
    found = audit.across_markets(variant, few).groupby("market", sort=False).mean()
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
study.expect(
    all(details["Gain at true prices"] < details["Gain on the chain"] * 2 / 3),
    "in every variant much of the gain goes",
)

# %% [markdown]
# So a level of wealth on the chain, ours or the paper's, is uncertain by the spread of the first
# column. In every variant, much of the gain goes at true prices.
#
# ## Each part has its own cure
#
# If the names are right, more paths should shrink the noise, a finer grid the rounding, and more
# successors the truncation. All three studies count whole paths, since more restarts would not
# change which curve stands for a state. The last two count many, and lift the cap on states, to
# keep the other parts out of the way.

# %%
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
    return grouped(audit.parts_of_gain(audit.across_markets(changed, few[:3])))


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
    ax.set_xticks(range(4), [f"{value:,}" for value in values])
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
# ## Every scenario, at true prices
#
# Here is the paper's comparison again, on fresh paths of the model. Its strategies are as it made
# them: the chain policy and the mean-variance weights are both chosen on the chain, and only the
# prices change. We add a harder test, the *best single bond*: the one with the highest expected
# growth at true prices, bought at date 0 and held.
#
# The last four columns are leads, in bp. Each compares two strategies on the same paths, so most of
# the paths' luck cancels. The paper's runs with $\rho < 1$ repeat the base case's market, so we
# leave them out of the table, and return to them with the findings.

# %%
design = audit.paper_scenarios(base)
runs = audit.at_true_prices(design["scenario"].to_dict(), few)
distinct = design.query("rho == 1")
optimum = distinct["scenario"].map(lambda s: solve_exact(s).value)
leads = {
    "Chain over equal weight": audit.lead_bp(runs, "dp", "equal"),
    "Chain over mean-variance": audit.lead_bp(runs, "dp", "mvo"),
    "Chain over best bond": audit.lead_bp(runs, "dp", "best_bond"),
    "Exact over best bond": audit.lead_bp(runs, "exact", "best_bond"),
}
leads = {name: lead.loc[distinct.index] for name, lead in leads.items()}

table = pd.DataFrame({"Published": distinct["published"], "Best possible": optimum})
table["Chain policy"] = runs.mean()["mean"][:, "dp"]
for name, lead in leads.items():
    table[f"{name} (bp)"] = [plus_minus(*row, 0) for row in lead.to_numpy()]
study.table(
    table if study.is_paper else table.drop(columns="Published"),
    "audit_true_prices",
    caption="Every scenario, at true prices",
)


# %%
def tally(name):
    lead, error = leads[name].to_numpy().T
    return f"in {sum(lead > 2 * error)} and trails it in {sum(lead < -2 * error)}"


if len(few) > 1:
    study.say(f"""
        Of these {len(distinct)} scenarios, the chain policy leads mean-variance
        {tally("Chain over mean-variance")}, by more than two standard errors. It leads the best
        single bond {tally("Chain over best bond")}.
    """)
if study.is_paper:
    over = distinct["published"] - optimum
    excess = over.groupby(distinct["cost"]).mean()
    study.say(f"""
        The published mean is above the best possible by more than 50 bp, the scorecard's tolerance,
        in {sum(over > 0.005)} of them. The excess averages {1e4 * excess[0]:.0f} bp with free
        trading and {1e4 * excess[0.01]:.0f} bp at a cost of 100 bp, where mispricings as small as
        these are not worth chasing.
    """)
    study.expect(excess[0.01] < excess[0] / 3, "dear trading removes most of the excess")

# %% [markdown]
# Notebook 08 left a puzzle. Smaller shocks ought to leave the policy less to earn, yet on the chain
# its lead hardly moved with volatility.

# %%
calm, wild = (f"{word} volatility, c = 0.001" for word in ("Low", "High"))
over_equal, over_mvo, *_ = (lead["lead"] for lead in leads.values())
study.expect(over_equal[calm] < 0.75 * over_equal[wild], "at true prices, calm shrinks the lead")
study.say(f"""
    At true prices it does move. The lead over equal weight is **{over_equal[calm]:.0f} bp** at low
    volatility and **{over_equal[wild]:.0f} bp** at high, and the lead over mean-variance is
    {over_mvo[calm]:.0f} and {over_mvo[wild]:.0f} bp. So the steady lead belongs to the chain, whose
    approximations make up the difference when the market is calm.
""")

# %% [markdown]
# ## How much depends on the recovered parameters?
#
# Notebook 13 finds many parameter sets that fit the paper about equally well. Take those that
# differ most, and audit each afresh, with fewer seeds and paths. The last row is not one of them.
# It is the best fit with whole paths, in case that plainer reading of the text is right after all.

# %%
others = near_best()[: 3 if study.quick else None] if study.is_paper else []
verdicts = {"dp": [], "exact": []}
for other in others:
    cases = audit.paper_scenarios(other.replace(paths=4000))
    raced = audit.at_true_prices(cases["scenario"].to_dict(), few[:2], points=13)
    for name, found in verdicts.items():
        found.append(audit.findings(raced, cases, name)["margin"] > 0)


def audited(other):
    steps = audit.across_markets(other.replace(cost=0), few)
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
# ## Which findings survive?
#
# Each row tests a finding at true prices, first with the paper's policy and then with the exact
# one. "Always" means in every scenario above, and in the runs with $\rho < 1$. "Ahead" and "the
# lead" are over mean-variance, as in the paper, and "hardly" means by under 50 bp. A verdict within
# two standard errors of changing is "too close". The counts are of the parameter sets on which the
# finding holds, close or not, so noise alone can cost a close finding a set or two.

# %%
survival = {}
for name, found in verdicts.items():
    margin, error = (column for _, column in audit.findings(runs, design, name).items())
    verdict = margin.gt(0).map({True: "holds", False: "fails"})
    survival[plots.NAMES[name]] = verdict.mask(margin.abs() <= 2 * error + 1e-6, "too close")
    if found:
        survival[f"Sets ({name.replace('dp', 'chain')})"] = (
            sum(found).astype(str) + f" of {len(found)}"
        )
survival = pd.DataFrame(survival)
study.table(survival, "audit_findings", caption="Which findings survive at true prices")

chain, exact = (survival[plots.NAMES[name]] for name in verdicts)
steady = "The lead hardly depends on volatility"
study.expect(chain["Ahead in the base case, at a cost of 10 bp"] == "holds", "a lead remains")
study.expect(chain["Ahead in the base case, at a cost of 100 bp"] != "holds", "costs end it")
study.expect(chain["Mean above mean-variance's, always"] == "fails", "it often trails")
study.expect(chain[steady] == exact[steady] == "fails", "the lead depends on volatility")
study.expect(all(exact.drop(steady) != "fails"), "no other finding fails with the exact policy")

every_lead = audit.lead_bp(runs, "dp", "equal")
closest = every_lead["lead"].idxmin()
study.say(f"""
    The first row turns on the run "{closest}". There the chain policy's lead over equal weight is
    at its least, {plus_minus(*every_lead.loc[closest], 0)} bp.
""")

# %% [markdown]
# In the base case the paper's policy keeps a lead over the paper's benchmark when trading is cheap,
# but no clear one when it is dear. From other starting curves it often trails that benchmark.
# The finding on volatility fails with either policy, and it is the only one that
# fails with the exact policy.
#
# The third row is our addition. The exact policy cannot truly lose it, since holding the best bond
# is one of its choices; it can only come too close to call.
#
# ## Where the real lead comes from
#
# A bond's expected return has three sources. *Carry* is what it earns if the curve stands still:
# its yield, as in notebook 01, and the effect of sliding along that curve as it ages. *Mean
# reversion* is what the curve's expected move adds. *Convexity* is what shocks add on average,
# because a fall in yield raises a price by more than an equal rise lowers it. Weigh each by the
# money that a strategy holds, month by month, and compare with equal weight. What is left over is
# luck, which averages zero; leaving it out makes these estimates sharp.

# %%
best = solve_exact(base)
contenders = {
    seed: {
        "best_bond": buy_and_hold(audit.best_bond(base)),
        "dp": solve_chain(estimate_chain(base.replace(seed=seed)), base.portfolio),
        "exact": best,
    }
    for seed in few
}


def leads_by_source(world):
    """Leads over equal weight, in bp. The strategies believe `base`, and live in `world`."""
    rows = {}
    for seed, strategies in contenders.items():
        seeded = world.replace(seed=seed)
        theirs = audit.sources_of_return(seeded, equal).mean()
        for name, strategy in strategies.items():
            rows[name, seed] = audit.sources_of_return(seeded, strategy).mean() - theirs
    sources = pd.DataFrame(rows).T.drop(columns="Luck")
    return sources.assign(Total=sources.sum(axis=1)).groupby(level=0)


# %%
split = leads_by_source(base)
sources = split.mean()
table = sources.round(1).rename(index=plots.NAMES).rename_axis("Lead over equal weight (bp)")
table["Standard error"] = split.sem()["Total"].to_numpy()
study.table(table, "audit_sources", digits=1, caption="Where the lead at true prices comes from")
timing = sources.loc["exact", "Mean reversion"]
study.expect(timing > sources.loc["exact", "Total"] * 0.75, "the lead is mostly mean reversion")

# %% [markdown]
# The lead is mostly *timing*: hold the long bond when yields are above their mean, and the short
# one when they are below. It is as good as the forecast, and no better.
#
# A caution belongs here. The Dynamic Nelson-Siegel model describes how curves move, but **it does
# not rule out arbitrage**, a profit with no risk and no outlay. Nothing in it makes today's prices
# reflect the moves that it predicts, or the convexity that long bonds enjoy. In a real market,
# traders who saw such a forecast would bid much of it away. So even the lead at true prices is a
# property of the model, and notebook 18 asks what history allowed.
#
# ## When the parameters are wrong
#
# Keep the strategies as they are, and change the world. On the left, yields revert more slowly or
# quickly than the strategies believe, down to a random walk. On the right, they revert to another
# level.


# %%
light = base.replace(paths=max(2, base.paths // 5))


def with_speed(speed):
    """Mean reversion `speed` times as fast. At 0 the factors follow a random walk."""
    identity = np.eye(3)
    return light.replace(persistence=identity - speed * (identity - base.model.transition))


def with_level(shift):
    """The same start, but the level reverts to a mean `shift` points higher."""
    return light.replace(mean=(level + shift, *rest), start=base.model.start)


def leads_in(make_world, sizes):
    """Mean leads and their standard errors: a row for each world, a column a strategy."""
    totals = [leads_by_source(make_world(size))["Total"] for size in sizes]
    means = pd.DataFrame([total.mean() for total in totals], sizes)
    return means, pd.DataFrame([total.sem() for total in totals], sizes)


by_speed, speed_errors = leads_in(with_speed, [0, 0.25, 0.5, 1, 1.5])
by_level, level_errors = leads_in(with_level, [-2, -1, 0, 1, 2])


# %%
def draw(ax, means, errors, right):
    for name, marker in zip(["exact", "dp", "best_bond"], "os^"):
        style = {"color": plots.COLOURS[name], "marker": marker, "label": plots.NAMES[name]}
        ax.errorbar(means.index, means[name], 2 * errors[name].fillna(0), **style)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.axvline(right, color=plots.GREY, linestyle=":", linewidth=1, label="Parameters right")


fig, (left, right) = plots.figure(2, sharey=True)
draw(left, by_speed, speed_errors, right=1)
draw(right, by_level, level_errors, right=0)
left.set_xticks([0, 0.5, 1, 1.5], ["0\nrandom walk", "0.5", "1", "1.5"])
left.set(xlabel="True speed of reversion / believed speed", ylabel="Lead over equal weight (bp)")
right.set(xlabel="True mean level less believed (points)")
plots.legend(fig)
study.figure(fig, "audit_wrong_parameters", "Without mean reversion, holding beats trading")

study.expect(by_speed["exact"].is_monotonic_increasing, "the lead rises with the speed")
study.expect(by_speed.loc[0].idxmax() == "best_bond", "under a random walk, holding a bond is best")

# %%
by_world = pd.concat(
    [
        by_speed.rename(index="Speed × {:g}".format),
        by_level.drop(0).rename(index="Mean level {:+g}".format),
    ]
)
table = by_world.rename(columns=plots.NAMES).rename_axis("Lead over equal weight (bp)")
study.table(
    table, "audit_wrong_parameters", digits=0, caption="The lead when the parameters are wrong"
)

# %% [markdown]
# ## Exercises
#
# ### Exercise 1: a quick check
#
# A yield is rounded to a grid of 40 bp. By how much, in percent, can that misprice a 10-year
# zero-coupon bond? Set `worst`, and compare it with a month's carry at a yield of 8%.

# %% tags=["solution"]
worst = 100 * (zero_price(7.8, 10) / zero_price(8.0, 10) - 1)  # three months of carry

# %% tags=["check"]
assert abs(abs(worst) - 2) < 0.05

# %% [markdown]
# ### Exercise 2: a gain from nothing
#
# Make the factors a random walk, so that there is no reversion to time. With free trading and
# seed 0, find the chain policy's mean wealth on its own chain, `claimed`, and the best possible,
# `possible`. Does this test of the method need the recovered persistence?
#
# Hint: start from `walking = Scenario().replace(persistence=(1, 1, 1), cost=0)`. Then
# `evaluate({"walk": walking}, [0]).mean()` is a table, in which the chain policy's row is
# `("walk", "dp")` and the column is `"mean"`. `solve_exact` gives the other number.

# %% tags=["solution"]
walking = Scenario().replace(persistence=(1, 1, 1), cost=0)
claimed = evaluate({"walk": walking}, [0]).mean().loc[("walk", "dp"), "mean"]
possible = solve_exact(walking).value

# %% tags=["check"]
random_walk = Scenario().replace(persistence=(1, 1, 1), cost=0)
assert abs(claimed - audit.across_markets(random_walk, [0])["dp"].iloc[0]) < 0.0006
assert abs(possible - solve_exact(random_walk, points=13).value) < 0.0006
assert claimed > possible + 0.005

# %% [markdown]
# ### Exercise 3: dear trading as a shield
#
# Run `audit.across_markets` on `Scenario()` with seed 0, at costs of 0, 20 and 100 bp (`cost=0`,
# `0.002` and `0.01`). Put the gain that is lost between the first market and the last, in bp, in a
# list `illusions`. Why does it fall?

# %% tags=["solution"]
# A rounding error lasts a month and is worth about 1%. At 100 bp, a round trip costs 4%.
illusions = []
for c in (0, 0.002, 0.01):
    gain = audit.across_markets(Scenario().replace(cost=c), [0])["gain_bp"]
    illusions.append(gain.iloc[0] - gain.iloc[-1])

# %% tags=["check"]
for c, yours in zip((0, 0.002, 0.01), illusions, strict=True):
    steps = audit.parts_of_gain(audit.across_markets(Scenario().replace(cost=c), [0]))
    assert abs(yours - steps.drop(columns="Remains").to_numpy().sum()) < 1
assert illusions[0] > illusions[1] > illusions[2]

# %% [markdown]
# ## Answer

# %%
cost_bp = ", ".join(f"{1e4 * c:g}" for c in np.atleast_1d(base.portfolio.cost))
study.say(f"""
    **{true.gain_bp:.0f} bp of a gain of {own.gain_bp:.0f} bp.**
    With free trading and {origin}, the chain policy
    earns **{own.dp:.4f}** on its own chain and **{true.dp:.4f}** at true prices, where the best
    possible is **{ceiling:.4f}**. Of the lead over equal weight that is lost, {rounding:.0f} bp is
    rounding, {noise:.0f} bp is counting noise and {round(truncation)} bp is truncation.

    The paper's central idea stands: where yields revert, moving between bonds beats holding them.
    At a cost of {cost_bp} bp the exact policy leads equal weight by
    {sources.loc["exact", "Total"]:.0f} bp, with {timing:.0f} bp from the timing of mean reversion.
    If yields in fact follow a random walk, it leads by
    {plus_minus(by_speed.loc[0, "exact"], speed_errors.loc[0, "exact"], 1)} bp.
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
over_mvo, margin = leads["Chain over mean-variance"].to_numpy().T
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
    scenarios=len(distinct),
    leads=sum(over_mvo > 2 * margin),
    trails=sum(over_mvo < -2 * margin),
    calm=f"{over_equal[calm]:.0f}",
    wild=f"{over_equal[wild]:.0f}",
    exact_lead=f"{sources.loc['exact', 'Total']:.0f}",
    timing=f"{timing:.0f}",
    random_walk=f"{by_speed.loc[0, 'exact']:.0f}",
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
