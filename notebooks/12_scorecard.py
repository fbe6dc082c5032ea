# %% [markdown]
# # Scorecard
#
# **Which of the paper's numbers and claims hold?**
#
# Two cautions first. The paper leaves out several parameters, and ours are *recovered* from its
# buy-and-hold rows. So those rows are a fit, the policy's rows are the test, and a miss may be
# ours and not the authors'. And everything here is judged as the paper judges it, on the
# policy's own chain. Notebook 15 asks what is left at true prices.

# %% tags=["parameters"]
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
from itertools import combinations

import numpy as np
import pandas as pd

from paperlib import plots
from paperlib.bellman import solve_chain
from paperlib.diagnostics import changed_decisions, first_step, own_states
from paperlib.exhibits import Exhibit
from paperlib.experiment import STRATEGIES, evaluate
from paperlib.nelson_siegel import factor_moments, loadings
from paperlib.paths import estimate_chain, model_paths
from paperlib.published import (
    COSTS,
    CURVES,
    average_cells,
    cells_by_seed,
    published,
    repeated,
    with_curve,
)
from paperlib.seeds import stream
from paperlib.study import Study
from paperlib.tables import plus_minus

study = Study(scenario, seeds, quick, out)
base = study.scenario
study

# %% [markdown]
# ## The cells
#
# A cell *agrees* if ours is within its tolerance of the printed value. The tolerances were fixed
# beforehand, at about two to three times the gap between the paper's own two runs of one
# scenario. Some results are printed in more than one table, and a cost paid only restates a
# turnover, so we also count each result once.

# %%
paper = Exhibit(study)
cells = paper.cells
as_printed = published(as_text=True).join(cells[["ours", "std_error", "agrees"]])
study.save_table(as_printed, "scorecard", digits=6)

topics = ["Wealth and risk", "Horizon", "Costs", "Volatility", "Starting curve", "Downside", "ρ"]
titles = [f"Table {number}: {topic}" for number, topic in enumerate(topics, 1)]
row = pd.factorize(cells["table"])[0]
groups = {title: row == number for number, title in enumerate(titles)} | {
    "Buy-and-hold rows (fitted)": cells["strategy"] != "dp",
    "Policy rows (held out)": cells["strategy"] == "dp",
    "All": cells["table"].notna(),
}


def tally(agrees):
    return f"{agrees.sum()} of {len(agrees)}" if study.is_paper else "not scored"


score = pd.DataFrame(
    [
        (name, tally(cells.agrees[rows]), tally(cells.agrees[rows & ~repeated(cells)]))
        for name, rows in groups.items()
    ],
    columns=["Cells", "Agree", "Each result once"],
)
study.table(score, "score")

# %%
if study.is_paper:
    distance = ((cells["ours"] - cells["published"]) / cells["tolerance"]).fillna(0)
    height = row + 0.6 * ((0.618 * cells.index) % 1 - 0.5)  # spread out, so that no dot hides
    fig, ax = plots.figure(height=4)
    ax.axvspan(-1, 1, color="#EAEAEA", label="Within tolerance")
    for name, marker in [("dp", "o"), ("equal", "s"), ("mvo", "^")]:
        dots = cells["strategy"] == name
        style = {"color": plots.COLOURS[name], "marker": marker, "label": plots.NAMES[name]}
        ax.scatter(distance[dots], height[dots], 16, alpha=0.85, linewidth=0, **style)
    ax.set(yticks=range(7), yticklabels=titles)
    ax.set(xlabel="Ours minus published, in tolerances", ylim=(6.6, -0.6))
    plots.legend(fig)
    study.figure(fig, "scorecard", f"{tally(cells.agrees)} cells agree, with recovered parameters")

# %% [markdown]
# The misses are not scattered at random. Here are their two patterns, and then every one.

# %%
TRADING = ["turnover", "cost_paid", "cost_paid_pct"]
if study.is_paper:
    missed = cells[~cells["agrees"]]
    trading = missed["statistic"].isin(TRADING)
    cheap = paper.where("turnover", curve="mean").query("cost <= 0.002")
    original = paper.where("mean", curve="original")
    excess = 100 * (original["ours"] - original["published"]).mean()
    study.say(f"""
        - **Trading.** {trading.sum()} of the {len(missed)} misses are turnover or cost paid. At
          costs up to 20 bp, our turnover from the mean curve is
          {(cheap["ours"] / cheap["published"]).mean():.0%} of the paper's.
        - **The starting curve.** {(missed["curve"][~trading] != "mean").sum()} of the other
          {(~trading).sum()} start away from the mean. From the original curve, our policy's mean
          wealth differs from the paper's by {excess:+.1f} points.
    """)
    heading = {key: key.replace("_", " ").capitalize() for key in as_printed}
    shown = as_printed.assign(table=row + 1, strategy=cells["strategy"].map(plots.NAMES))
    study.table(shown[~cells["agrees"]].drop(columns="agrees").rename(columns=heading))

# %% [markdown]
# One reading bears on the first pattern. We count turnover in weights, and the paper may have
# counted it in money (notebook 07). We had chosen weights before scoring, so the score above
# stands. Here is what the other reading would give.

# %%
few = study.seeds[:5]  # enough for the side studies, however many seeds the cells have
if study.is_paper:
    traded = cells[cells["statistic"].isin(TRADING)]
    in_money = traded.assign(statistic=traded["statistic"].str.removesuffix("_pct") + "_wealth")
    scale = np.where(traded["statistic"] == "cost_paid_pct", 100, 1)
    again = average_cells(traded, cells_by_seed(base, few, in_money).mul(scale, axis=0))["agrees"]
    other = tally(pd.concat([again, cells["agrees"].drop(traded.index)]))
    study.say(f"""
        In money, {tally(again)} trading cells agree, against {tally(traded["agrees"])} in weights.
        The score would be **{other}**.
    """)

# %% [markdown]
# ## Signs and orderings
#
# An argument rests on which number is bigger more than on its fourth decimal. So take every pair
# of cells in a table that show one statistic and differ in one setting. Do we put them in the
# paper's order? A pair is *clear* if the printed values differ by more than their tolerance.
# For signs, we ask whether each mean is a gain or a loss, and whether each lead is positive.

# %%
SETTINGS = ["months", "curve", "volatility", "strategy", "cost", "rho"]


def orderings():
    for _, same in cells.groupby(["table", "statistic"], sort=False):
        for a, b in combinations(same.to_dict("records"), 2):
            differ = [
                key for key in SETTINGS if a[key] != b[key] and pd.notna([a[key], b[key]]).all()
            ]
            printed = a["published"] - b["published"]
            if len(differ) == 1 and printed:
                clear = abs(printed) > max(a["tolerance"], b["tolerance"])
                yield differ[0], clear, printed * (a["ours"] - b["ours"]) > 0


pairs = pd.DataFrame(orderings(), columns=["setting", "clear", "agrees"])
checks = {f"Order by {key}": rows for key, rows in pairs.groupby("setting")} | {"All orders": pairs}
for name, statistic, zero in [
    ("Gain or loss", "mean", 1),
    ("Sign of the lead", "gap_to_mvo_pp", 0),
]:
    rows = cells[cells["statistic"] == statistic]
    printed, found = rows["published"] - zero, rows["ours"] - zero
    checks[name] = pd.DataFrame(
        {"clear": abs(printed) > rows["tolerance"], "agrees": printed * found > 0}
    )

order = [
    (name, tally(rows.agrees), tally(rows.agrees[rows.clear])) for name, rows in checks.items()
]
study.table(pd.DataFrame(order, columns=["Check", "Agree", "Where clear"]), "orderings")

# %% [markdown]
# ## The claims
#
# Now the prose. A claim **holds** if its direction is right and its figures are near ours: within
# the tables' tolerance where they have one, and otherwise within a quarter of the printed figure.
# If only the direction is right, it holds **in direction**. The wording of each is ours.

# %%
claims = []


def claim(section, text, found, direction=True, size=True, short="in direction"):
    verdict = "does not hold" if not direction else "holds" if size else short
    claims.append((section, text, found, verdict if study.is_paper else "not scored"))


def near(found, printed, tolerance=None):
    printed = np.array(printed)
    return np.all(abs(found - printed) <= (tolerance or abs(printed) / 4))


def show_claims(since):
    study.table(pd.DataFrame(claims[since:], columns=["Section", "Claim", "We find", "Verdict"]))


def lead(statistic, benchmark, **where):
    """The policy's figure less the benchmark's, for each of its cells that has such a twin."""
    keys = ["table", "months", "curve", "volatility"]
    both = paper.where(statistic, **where).merge(paper.where(statistic, benchmark), on=keys)
    return (both["ours_x"] - both["ours_y"]).to_numpy()


# %% [markdown]
# ### The main findings
#
# Sections 4.2 and 5 each list four. They share three; the fourth is about the horizon in one, and
# about the starting curve in the other.

# %%
leads = np.concatenate([lead(s, b) for s in ["mean", "median"] for b in ["equal", "mvo"]])
text = "The policy beats both benchmarks in mean and median, everywhere"
claim("4.2, 5", text, f"in {(leads > 0).sum()} of {len(leads)} comparisons", min(leads) > 0)

ranges = {
    (6, "equal"): (1.0, 4.3),
    (6, "mvo"): (0.7, 4.0),
    (12, "equal"): (3.1, 9.5),
    (12, "mvo"): (2.7, 9.0),
}
gaps = {}
for (months, name), printed in ranges.items():
    rival = plots.NAMES[name].lower()
    gaps[months, name] = gap = (
        100 * lead("mean", name, table="horizon_comparison", months=months)[::-1]
    )
    text = f"Over {months} months it leads {rival} by {printed[0]} to {printed[1]} pp"
    claim("4.2, 5", text, f"{gap[0]:.1f} to {gap[1]:.1f}", min(gap) > 0, near(gap, printed, 0.5))

safer = np.concatenate(
    [lead("q5", b, table="curve_downside") > 0 for b in ["equal", "mvo"]]
    + [lead("drawdown_pct", b, table="curve_downside") < 0 for b in ["equal", "mvo"]]
)
text = "The gain is in return: the policy is not systematically safer"
claim("4.2, 5", text, f"safer in {safer.sum()} of {len(safer)} comparisons", safer.mean() <= 0.5)

# %%
turnover = paper.where("turnover", table="trading_activity")["ours"].to_numpy()
bill = paper.where("cost_paid_pct")["ours"].to_numpy()
ends = paper.where("turnover", table="horizon_comparison", months=6)
found = f"{turnover[0]:.2f} to {turnover[-1]:.2f}"
falls = all(np.diff(turnover) < 0)
claim(
    "4.2, 5",
    "Turnover falls with cost, from 6.34 to 1.10",
    found,
    falls,
    study.is_paper and ends.agrees.all(),
)

kept = 100 * gaps[6, "mvo"][0]
text = "At a cost of 100 bp it still leads mean-variance, by 71 bp"
claim("4.2, 5", text, f"{kept:.0f} bp", kept > 0, near(kept, 71, 50))

peak = COSTS[bill.argmax()]
found = f"{bill.max():.2f}% at {1e4 * peak:g} bp"
text = "Cost paid peaks in between, at 1.43% for a cost of 50 bp"
claim("4.2, 5", text, found, 0 < peak < 0.01, peak == 0.005 and near(bill.max(), 1.434, 0.15))

longer = paper.ours("turnover", months=12, cost=0)
found = f"lead {gaps[6, 'mvo'][1]:.1f} to {gaps[12, 'mvo'][1]:.1f} pp, "
found += f"turnover {turnover[0]:.1f} to {longer:.1f}"
grows = all(gaps[12, "mvo"] > gaps[6, "mvo"]) and longer > turnover[0]
claim("4.2", "A longer horizon brings more lead and more turnover", found, grows)

shapes = [
    {s: paper.where("mean", s, table="curve_shape", curve=c)["ours"] for s in STRATEGIES[:3]}
    for c in CURVES[:3]
]
in_order = sum(m["dp"].min() > m["mvo"].item() > m["equal"].item() for m in shapes)
text = "Policy, mean-variance, equal weight: one order for every shape of curve"
claim("5", text, f"for {in_order} of 3 shapes, at all three costs", in_order == 3)
show_claims(0)

# %% [markdown]
# ### The chain
#
# The counts of states and of bins helped to recover the parameters, so they check the fit and are
# not independent tests. Truncation is measured on 100,000 paths, and tested on 100,000 more.
#
# The paper's *fallback* takes a path that has left the chain to the nearest surviving state. A walk
# through a chain cannot leave it, so the claim that the fallback is never needed holds **by
# construction**; the test that could fail uses fresh paths of the model.

# %%
since = len(claims)
seeded = [base.replace(seed=seed) for seed in few]
chains = [estimate_chain(one) for one in seeded]


def estimate(values, digits):
    return plus_minus(np.mean(values), pd.Series(values).sem(), digits)


states = [chain.transitions.shape[0] for chain in chains]
found = f"{estimate(states, 1)} at the decision dates; "
found += f"{np.mean([len(c.mass) for c in chains]):.0f} with the last date"
claim("2.1", "The chain has 341 states", found, near(np.mean(states), 341))


def one_month(one, **settings):
    one = one.replace(months=1, paths=100_000, chain_paths=100_000, shared=False, **settings)
    return first_step(estimate_chain(one), model_paths(one).signals["yields"])


for grid, m, bins, mass in [(20, 10, 390, 1 / 3), (40, 25, 120, 0.92)]:
    step = pd.DataFrame(one_month(one, grid_bp=grid, successors=m) for one in seeded)
    text = f"At {grid} bp, a step occupies about {bins} bins"
    claim("3", text, estimate(step["bins"], 0), near(step["bins"].mean(), bins))
    text = f"There, {m} successors keep about {mass:.0%} of the mass"
    claim("3", text, estimate(100 * step["mass"], 1) + "%", near(step["mass"].mean(), mass))
    if grid == 20:
        spread = step["spread"].mean()
        found = estimate(100 * step["spread"], 1) + "% is left"
        claim(
            "3", "That roughly halves the standard deviation", found, spread < 1, near(spread, 0.5)
        )

# %%
cuts = {
    m: base.replace(grid_bp=20, successors=m, chain_paths=50_000, max_states=10**5)
    for m in [10, 10**5]
}
cut, whole = evaluate(cuts, few, strategies=["equal"]).mean().droplevel(1).to_dict("records")
mean, q5 = (100 * (cut[key] - whole[key]) for key in ["mean", "q5"])
text = "Truncation spares the mean and distorts the tail"
claim("1", text, f"mean {mean:+.1f} pp, Q5 {q5:+.1f} pp (20 bp, M = 10)", abs(q5) > 3 * abs(mean))

walks = [
    c.yields[c.sample(base.paths, stream(one.seed, "evaluation"))] for c, one in zip(chains, seeded)
]
fresh = [model_paths(one).signals["yields"] for one in seeded]
on_walks, on_fresh = (
    [100 * np.mean(own_states(c, y)[1:] < 0) for c, y in zip(chains, ys)] for ys in (walks, fresh)
)
found = (
    f"{np.mean(on_walks):.0f}% of steps on the chain's own walks; "
    f"{estimate(on_fresh, 1)}% on fresh paths of the model"
)
claim(
    "3",
    'The nearest-survivor fallback is "never triggered" in evaluation',
    found,
    max(on_walks) == 0,
    max(on_fresh) == 0,
    "by construction",
)
show_claims(since)

# %% [markdown]
# ### The benchmarks, and the rest
#
# The four mean-variance portfolios and the drift also helped to recover the parameters.

# %%
since = len(claims)
labels = base.portfolio.labels


def by_seed(scenarios, strategies):
    runs = evaluate(scenarios, few, strategies=strategies).tidy
    return runs.pivot(index="seed", columns=["scenario", "strategy", "statistic"], values="value")


held = by_seed({curve: with_curve(base, curve) for curve in CURVES}, ["mvo"])
for curve, corner in zip(CURVES, [0, len(labels) // 2, -1, 0]):
    weight = held[curve, "mvo", f"weight_{labels[corner]}"]
    text = f"From the {curve} curve, mean-variance holds only the {labels[corner]} bond"
    found = f"weight {estimate(weight, 2)}; all of it in {(weight > 0.99).mean():.0%} of seeds"
    claim("4.6", text, found, weight.mean() > 0.5, weight.min() > 0.99)

expected, _ = factor_moments(with_curve(base, "original").model, base.portfolio.months)
drift = 100 * loadings(base.portfolio.maturities, base.model.decay) @ (expected[-1] - expected[0])
found = ", ".join(f"{bond} {rise:.0f}" for bond, rise in zip(labels, drift)) + " bp"
text = "From the original curve, yields are expected to rise about 115 bp"
claim("4.6", text, found, drift.mean() > 0, near(drift.mean(), 115))

# %% [markdown]
# The paper drops two strategies that trade back to fixed weights each month, for their
# "significant losses". It gives no figure, so we ask for a loss beyond the tables' tolerance of
# 50 bp, against the same weights left alone. We try the dearest cost, where the case is strongest.

# %%
dear = by_seed({"dear": base.replace(cost=0.01)}, STRATEGIES[3:])
for name in ["equal", "mvo"]:
    gap = 100 * dear["dear", f"{name}_rebalanced", f"gap_to_{name}_pp"]
    text = f'Rebalancing to {plots.NAMES[name].lower()} makes "significant losses"'
    claim("4.2", text, f"{estimate(gap, 1)} bp, at a cost of 100 bp", gap.mean() < -50)

# %%
lower = (
    np.concatenate([lead("q5", b, table="horizon_performance", months=6) for b in ["equal", "mvo"]])
    < 0
)
text = "Over 6 months its Q5 is below both benchmarks' at every cost"
claim("4.3", text, f"in {lower.sum()} of {len(lower)} comparisons", lower.all())

higher = 100 * np.concatenate([lead("q5", b, months=12, cost=0) for b in ["equal", "mvo"]])
text = "Over 12 months, with free trading, its Q5 is the highest"
claim(
    "4.3",
    text,
    f"{higher[0]:+.1f} pp on equal weight, {higher[1]:+.1f} on mean-variance",
    min(higher) > 0,
)

gap = 100 * lead("mean", "mvo", table="volatility_c001")[[0, -1]]
text = "From low volatility to high, the lead barely moves: 3.32 to 3.51 pp"
claim(
    "4.5", text, f"{gap[0]:.2f} to {gap[1]:.2f}", near(gap[1], gap[0]), near(gap, [3.32, 3.51], 0.5)
)

risk = paper.where("drawdown_pct", table="volatility_c001")["ours"].to_numpy()[[0, -1]]
text = "Meanwhile drawdown more than doubles: 2.38% to 5.20%"
claim(
    "4.5",
    text,
    f"{risk[0]:.2f}% to {risk[1]:.2f}%",
    risk[1] > 2 * risk[0],
    near(risk, [2.38, 5.2], 0.5),
)

for c, printed in [(0, 0.4), (0.01, 2.0)]:
    portfolio = base.replace(cost=c).portfolio
    policies = [[solve_chain(chain, portfolio, rho) for rho in (1, 0.9)] for chain in chains]
    changed = [100 * changed_decisions(*pair) for pair in policies]
    moved = 1e4 * np.ptp(paper.where("mean", table="rho_sensitivity", cost=c)["ours"].to_numpy())
    text = f"At {1e4 * c:g} bp, ρ = 0.9 changes {printed}% of decisions and hardly any wealth"
    found = f"{estimate(changed, 2)}%, and {moved:.1f} bp"
    claim(
        "4.7", text, found, np.median(changed) > 0 and moved < 10, near(np.mean(changed), printed)
    )
show_claims(since)

# %% [markdown]
# ## Answer

# %% tags=["headline"]
claims = pd.DataFrame(claims, columns=["Section", "Claim", "We find", "Verdict"])
study.save_table(claims, "claims")
verdicts, total = claims["Verdict"].value_counts(), score.iloc[-1]

if study.is_paper:
    counts = ", ".join(f"*{verdict}* ({n})" for verdict, n in verdicts.items())
    study.say(f"""
        With recovered parameters{", in a quick run" if quick else ""},
        **{total["Agree"]} cells agree** with the paper
        ({total["Each result once"]} with each result counted once).
        So do {tally(pairs.agrees[pairs.clear])} clear orderings.
        The verdicts on {len(claims)} claims in its prose: {counts}.
    """)
else:
    study.say("This scenario is not the paper's, so its results are **not scored**.")
