# %% [markdown]
# # Scorecard
#
# **Which of the paper's numbers and claims hold?**
#
# A result that nobody else can obtain is only a report. So we set every number that the paper
# prints, and every claim that it makes, beside our own, and show each one that we miss.
#
# Two cautions first. The paper leaves out several parameters, and ours are *recovered* from these
# same tables. So agreement is first of all a fit, and we set a cross-validated score beside it. A
# miss may be ours and not the authors'. And everything here is judged as the paper judges it, on
# the policy's own chain. Notebook 15 asks what is left at true prices.

# %% tags=["parameters"]
paths = None  # walks for each seed, such as 2000; None keeps the scenario's
months = None  # the shorter horizon, such as 9
changes = {}  # any other keys of the scenario, such as {"grid_bp": 20}
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
import json
from importlib.resources import files
from itertools import combinations

import numpy as np
import pandas as pd

from paperlib import plots
from paperlib.bellman import solve_chain
from paperlib.comparison import Comparison
from paperlib.diagnostics import changed_decisions, first_step, own_states
from paperlib.experiment import evaluate
from paperlib.nelson_siegel import factor_moments, loadings
from paperlib.paths import estimate_chain, model_paths
from paperlib.published import (
    COSTS,
    CURVES,
    average_cells,
    cells_by_seed,
    fold_of,
    published,
    repeated,
    stored_sweep,
    with_curve,
)
from paperlib.seeds import stream
from paperlib.study import Study
from paperlib.tables import number

study = Study(scenario, seeds, quick, out, changes, paths=paths, months=months)
base = study.scenario
study

# %% [markdown]
# ## The cells
#
# A cell *agrees* if ours is within its tolerance of the printed value. The tolerances were fixed
# beforehand, at about two to three times the gap between the paper's own two runs of one
# scenario. Some results are printed in more than one table, and a cost paid only restates a
# turnover, so we also count each result once.
#
# `published()` lists the cells, each with the settings of its run, and `cells_by_seed` makes those
# runs: the experiments of notebooks 05 to 11, all at once.

# %%
paper = Comparison(study, published(), cells_by_seed(base, study.seeds, published()))
cells = paper.cells.assign(knife_edge=pd.NA)

# %% [markdown]
# Agreement can be luck. A starting yield may lie so near the edge of its bin that a nudge of about
# 2 bp, to the level or to the decay, puts it in the next. If a cell is then missed, we say that it
# was met on a *knife edge*. Notebook 13 measures those distances.


# %%
def scored(one, rows):
    return average_cells(rows, cells_by_seed(one, study.seeds, rows))


def first_bins(one, curve):
    start = loadings(one.portfolio.maturities, one.model.decay) @ with_curve(one, curve).model.start
    return np.rint(100 * start / one.chain.grid_bp).tolist()


def on_a_knife_edge(one, rows):
    nudged = [one.replace(mean=np.add(one.model.mean, [d, 0, 0])) for d in (0.02, -0.02)]
    nudged += [one.replace(decay=one.model.decay * (1 + d)) for d in (0.02, -0.02)]
    lost = pd.Series(False, rows.index)
    for other in nudged:
        moved = [curve for curve in CURVES if first_bins(other, curve) != first_bins(one, curve)]
        if len(again := rows[rows["curve"].isin(moved)]):
            lost[again.index] |= (again["agrees"] & ~scored(other, again)["agrees"]).astype(bool)
    return lost


# %% [markdown]
# The default parameters were fitted to all the cells, so their score is **in sample**. For a test,
# the policy's cells are split into two *folds*: those that start at the mean curve, and the rest.
# The whole search was run again without each fold, and that fit then predicts it. This is the
# **cross-validated** score. No fit used our seeds.


# %%
def predict(fold):
    fit, rows = fold["winner"], published().assign(fold=fold_of)
    *persistence, level, curvature, decay = fit["parameters"]
    model = {"persistence": persistence, "mean": (level, base.model.mean[1], curvature)}
    blind = base.replace(chain=fit["chain"], mvo_risk_aversion=fit["mvo_risk_aversion"])
    blind = blind.replace(**model, decay=decay)
    rows = scored(blind, rows[rows["fold"] == fold["held_out"]])
    return rows.assign(knife_edge=on_a_knife_edge(blind, rows))


if study.is_paper:
    cells["knife_edge"] = on_a_knife_edge(base, cells)
    folds = json.loads((files("paperlib") / "data" / "calibration.json").read_bytes())["folds"]
    unseen = pd.concat(map(predict, folds)).sort_index()

# %%
as_printed = published(as_text=True)
OURS = ["ours", "std_error", "agrees", "knife_edge"]
if study.is_paper:
    tested = as_printed.join(unseen[[*OURS, "fold"]], how="inner")
    study.save_table(
        tested,
        "cross_validation",
        digits=6,
        caption="The policy's cells, each from a fit that did not see its fold",
    )
study.save_table(
    as_printed.join(cells[OURS]), "scorecard", digits=6, caption="Every printed cell beside ours"
)

# %%
topics = ["Wealth and risk", "Horizon", "Costs", "Volatility", "Starting curve", "Downside", "ρ"]
titles = [f"Table {number}: {topic}" for number, topic in enumerate(topics, 1)]
row = pd.factorize(cells["table"])[0]
groups = {title: row == number for number, title in enumerate(titles)} | {
    "Buy-and-hold rows": cells["strategy"] != "dp",
    "Policy rows": cells["strategy"] == "dp",
    "All": cells["table"].notna(),
}


def tally(agrees):
    agrees = agrees.dropna()
    return f"{agrees.sum()} of {len(agrees)}" if study.is_paper and len(agrees) else ""


predicted = unseen["agrees"].reindex(cells.index) if study.is_paper else cells["agrees"]
score = pd.DataFrame(
    {
        "Cells": name,
        "In sample": tally(cells.agrees[rows]),
        "Each result once": tally(cells.agrees[rows & ~repeated(cells)]),
        "Cross-validated (policy rows)": tally(predicted[rows]),
    }
    for name, rows in groups.items()
)
study.table(score, "score", caption="Cells within tolerance")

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
    study.figure(fig, "scorecard", f"{tally(cells.agrees)} cells agree, in sample", vector=True)

# %% [markdown]
# Here is every miss, and any cell that is met only on a knife edge. The ± is the tolerance.

# %%
WORDS = {
    "mean": ("mean wealth", 4),
    "median": ("median wealth", 4),
    "q5": ("5th percentile of wealth", 4),
    "drawdown_pct": ("drawdown in percent", 2),
    "turnover": ("turnover", 3),
    "cost_paid": ("cost paid", 6),
    "cost_paid_pct": ("cost paid in percent", 3),
    "gap_to_mvo_pp": ("lead over mean-variance in points", 2),
    "paired_t": ("t value of the lead", 0),
}


def in_words(cell):
    statistic, digits = WORDS[cell.statistic]
    settings = {
        "12 months": cell.months == 12,
        f"{cell.curve} curve": cell.table.startswith("curve"),
        f"{cell.volatility} volatility": cell.volatility != "base",
        f"cost {1e4 * cell.cost:g} bp": cell.strategy == "dp",
        f"ρ = {cell.rho:g}": cell.rho < 1,
    }
    case = ", ".join([plots.NAMES[cell.strategy], *filter(settings.get, settings)])
    return {
        "Cell": f"Table {1 + row[cell.Index]}. {case}: {statistic}"
        + " (knife edge)" * bool(cell.agrees),
        "Published": f"{number(cell.published, digits)} ± {cell.tolerance:.3g}",
        "Ours": number(cell.ours, digits),
    }


if study.is_paper:
    doubtful = cells[~cells["agrees"] | cells["knife_edge"]]
    misses = pd.DataFrame(map(in_words, doubtful.itertuples()))
    study.table(misses, "misses", caption="Cells that are missed, or met only on a knife edge")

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
study.table(
    pd.DataFrame(order, columns=["Check", "Agree", "Where clear"]),
    "orderings",
    caption="Orderings and signs that agree with the paper's",
)

# %% [markdown]
# ## The claims
#
# Now the prose. Some claims are about things that no table prints, so first we measure those, for
# one seed. The paper's *fallback* takes a path that has left the chain to the nearest state.


# %%
def one_month(one, grid_bp, successors):
    """The first step of a chain counted from 100,000 paths, tested on 100,000 more."""
    one = one.replace(months=1, paths=100_000, chain_paths=100_000, shared=False, max_states=10**5)
    chain = estimate_chain(one.replace(grid_bp=grid_bp, successors=successors))
    found = first_step(chain, model_paths(one).signals["yields"])
    return {f"{key} {grid_bp} {successors}": value for key, value in found.items()}


def about_the_chain(one):
    chain = estimate_chain(one)
    found = {"states": chain.transitions.shape[0]}
    for grid_bp, successors in [(20, 10), (40, 25), (20, 9999), (40, 9999)]:
        found |= one_month(one, grid_bp, successors)
    walks = chain.yields[chain.sample(one.paths, stream(one.seed, "evaluation"))]
    for name, yields in [("walks", walks), ("model", model_paths(one).signals["yields"])]:
        found[f"fallback {name}"] = 100 * np.mean(own_states(chain, yields)[1:] < 0)
    for c in (0, 0.01):
        policies = [solve_chain(chain, one.replace(cost=c).portfolio, rho) for rho in (1, 0.9)]
        found[f"changed {c}"] = 100 * changed_decisions(*policies)
    return found


# %%
def about_the_benchmarks(one):
    def means(scenarios, strategies):
        return evaluate(scenarios, [one.seed], strategies=strategies).mean()

    fine = one.replace(grid_bp=20, chain_paths=50_000, max_states=10**5)
    cut = means({m: fine.replace(successors=m) for m in (10**5, 10)}, ["equal"]).diff().iloc[1]
    found = {f"cut {key}": 100 * cut[key] for key in ["mean", "q5"]}

    held = means({curve: with_curve(one, curve) for curve in CURVES}, ["mvo"]).droplevel(1)
    found |= {f"weight {curve}": held.loc[curve, f"weight_{bond}"] for curve, bond in NAMED.items()}

    racing = ["dp", "equal_rebalanced", "mvo_rebalanced"]
    raced = means({c: one.replace(cost=c) for c in (0, 0.01)}, racing)
    for name in ["equal", "mvo"]:
        gap = 100 * raced[f"gap_to_{name}_pp"].unstack()
        found[f"{name} behind policy"] = min(gap["dp"] - gap[f"{name}_rebalanced"])
        found[f"{name} behind held"] = -gap.loc[0.01, f"{name}_rebalanced"]
    return found


labels = base.portfolio.labels
NAMED = dict(zip(CURVES, [labels[0], labels[len(labels) // 2], labels[-1], labels[0]]))

# %% [markdown]
# Five seeds are too few to judge a claim, since each seed has a chain of its own. So the verdicts
# use a stored run of this notebook on 200 seeds (`scripts/sweep_seeds.py`), and we check that it
# matches what we compute now. A changed scenario makes do with its own seeds.

# %%
swept, stored = stored_sweep()
use_stored = swept == base.replace(seed=0) and not study.in_sweep
afresh = study.seeds[: None if study.in_sweep else 1 if use_stored else 5]
seeded = [base.replace(seed=seed) for seed in afresh]
sides = pd.DataFrame({one.seed: about_the_chain(one) | about_the_benchmarks(one) for one in seeded})
tidy = sides.melt(var_name="seed", ignore_index=False).reset_index(names="statistic")
study.record(tidy.assign(strategy="claims"))

by_seed = paper.by_seed[afresh]
if use_stored:
    by_seed, many = stored.iloc[: len(cells)], stored.iloc[len(cells) :].loc[sides.index]
    for new, old in [(paper.by_seed, by_seed), (sides, many)]:
        both = new.columns.intersection(old.columns)
        study.expect(np.allclose(new[both], old[both], atol=1e-6), "the stored run is up to date")
    sides = many

# %% [markdown]
# We test each claim on the average of all those seeds, and again on each *run*: a group of as many
# seeds as the paper used, or a single chain where the claim is about one. The verdict is the first
# of these that applies.
#
# | Verdict | Meaning |
# | --- | --- |
# | Holds | On average the direction is right, and the figures are near ours |
# | Within noise | Not on average, but in one run in twenty, so the authors may have seen it |
# | In direction | On average the direction is right |
# | Does not hold | It is not |
#
# *Near* means within the tables' tolerance, or the one stated, or else a quarter of the printed
# figure. A claim is *fitted* if it restates cells or facts that the calibration saw; only the
# others are independent tests. The wording of each is ours.


# %%
def runs(values, size=1):
    """The average over all seeds (the last axis), and then that of each group of `size`."""
    values = np.asarray(values)
    groups = np.array_split(values, max(1, values.shape[-1] // size), axis=-1)
    return np.stack([part.mean(axis=-1) for part in [values, *groups]], axis=-1)


def ours(statistic, strategy="dp", **where):
    """Some cells, shaped (cells, 1 + runs)."""
    size = 3 if where.get("table", "").startswith("curve") else 5
    return runs(by_seed.iloc[paper.where(statistic, strategy, **where).index], size)


def lead(statistic, benchmark, cost, **where):
    """The policy's figure less the benchmark's, times 100."""
    return 100 * (ours(statistic, cost=cost, **where) - ours(statistic, benchmark, **where))


def near(found, printed, tolerance=None):
    printed = np.reshape(printed, (-1, 1))
    return abs(found - printed) <= (abs(printed) / 4 if tolerance is None else tolerance)


# %%
claims = []


def claim(section, text, found, direction=True, size=True, fitted=True, holds="holds"):
    """`direction` and `size` must be true in every row; their columns are those of `runs`."""
    direction, size = (np.atleast_2d(test).all(axis=0) for test in (direction, size))
    met = direction & size
    short = "within noise" if met[1:].mean() >= 0.05 else "in direction"
    verdict = holds if met[0] else short if direction[0] or met[1:].mean() >= 0.05 else FAILS
    share, basis = f"{met[1:].mean():.0%}", "fitted" if fitted else "independent"
    claims.append((section, text, found, share, basis, verdict if study.is_paper else "not scored"))


def listed(values, digits, joint=" to "):
    return joint.join(f"{value:z.{digits}f}" for value in np.atleast_2d(values)[:, 0])


FAILS = "does not hold"
HEADINGS = ["Section", "Claim", "We find", "Runs that meet it", "Basis", "Verdict"]

# %% [markdown]
# ### The main findings

# %%
six = {"table": "horizon_performance", "months": 6}
settings = cells.query("strategy == 'dp' and table != 'rho_sensitivity'")
settings = settings[["statistic", "table", "months", "curve", "volatility", "cost"]]
leads = np.concatenate(
    [
        lead(benchmark=benchmark, **where)[:, :41]
        for where in settings.query("statistic in ['mean', 'median']").to_dict("records")
        for benchmark in ["equal", "mvo"]
    ]
)
text = "The policy beats both benchmarks in mean and median, everywhere"
claim("4.2, 5", text, f"in {sum(leads[:, 0] > 0)} of {len(leads)} comparisons", leads > 0)

gaps = {}
ranges = {(6, "equal"): (1.0, 4.3), (6, "mvo"): (0.7, 4.0)}
ranges |= {(12, "equal"): (3.1, 9.5), (12, "mvo"): (2.7, 9.0)}
for (months, name), printed in ranges.items():
    where = {"table": "horizon_comparison", "months": months}
    gaps[months, name] = gap = np.vstack([lead("mean", name, c, **where) for c in (0.01, 0)])
    text = f"Over {months} months it leads {plots.NAMES[name].lower()} by "
    text += "{} to {} pp".format(*printed)
    claim("4.2, 5", text, listed(gap, 1), gap > 0, near(gap, printed, 0.5))

risks = {
    (key, name): sign * lead(key, name, 0.001, table="curve_downside")
    for key, sign in [("q5", 1), ("drawdown_pct", -1)]
    for name in ["equal", "mvo"]
}
safer = np.vstack(list(risks.values())) > 0
text = "The gain is in return: the policy is not systematically safer"
found = f"safer in {safer[:, 0].sum()} of {len(safer)} comparisons"
claim("4.2, 5", text, found, safer.mean(axis=0) <= 0.5)

# %%
turnover, bill = ours("turnover", table="trading_activity"), ours("cost_paid_pct")
ends, text = turnover[[0, -1]], "Turnover falls with cost, from 6.34 to 1.10"
falls = np.diff(turnover, axis=0) < 0
claim("4.2, 5", text, listed(ends, 2), falls, near(ends, [6.339, 1.096], [[0.6339], [0.3]]))

kept, text = 100 * gaps[6, "mvo"][0], "At a cost of 100 bp it still leads mean-variance, by 71 bp"
claim("4.2, 5", text, f"{kept[0]:.0f} bp", kept > 0, near(kept, 71, 50))

peak, most = np.take(COSTS, bill.argmax(axis=0)), bill.max(axis=0)
text = "Cost paid peaks in between, at 1.43% for a cost of 50 bp"
found = f"{most[0]:.2f}% at {1e4 * peak[0]:g} bp"
claim("4.2, 5", text, found, peak < 0.01, (peak == 0.005) & near(most, 1.434, 0.15))

traded = ours("turnover", table="horizon_comparison", cost=0)
found = f"lead {gaps[6, 'mvo'][1, 0]:.1f} to {gaps[12, 'mvo'][1, 0]:.1f} pp, "
found += f"turnover {listed(traded, 1)}"
grows = (gaps[12, "mvo"] > gaps[6, "mvo"]) & (traded[1] > traded[0])
claim("4.2", "A longer horizon brings more lead and more turnover", found, grows)

lower = np.vstack([lead("q5", name, c, **six) for name in ["equal", "mvo"] for c in COSTS]) < 0
text = "Over 6 months its Q5 is below both benchmarks' at every cost"
claim("4.3", text, f"in {lower[:, 0].sum()} of {len(lower)} comparisons", lower)

higher = np.vstack([lead("q5", name, 0, months=12) for name in ["equal", "mvo"]])
text = "Over 12 months, with free trading, its Q5 is the highest"
claim("4.3", text, f"ahead by {listed(higher, 1, ' and ')} pp", higher > 0)
study.table(pd.DataFrame(claims, columns=HEADINGS))

# %% [markdown]
# ### The starting curve and the volatility

# %%
since, shape = len(claims), {"table": "curve_shape"}
gap = {c: ours("gap_to_mvo_pp", cost=c, **shape) for c in (0, 0.001, 0.01)}
equal, mvo = (ours("mean", name, **shape) for name in ["equal", "mvo"])
in_order = ((np.min(list(gap.values()), axis=0) > 0) & (mvo > equal))[:3]
text = "Policy, mean-variance, equal weight: one order for every shape of curve"
claim("5", text, f"for {in_order[:, 0].sum()} of 3 shapes, at all three costs", in_order)

losing = equal < 1
text = "Equal weight loses money from the original curve alone"
claim("4.2", text, listed(equal, 3, ", "), losing == (np.array(CURVES) == "original")[:, None])

span = np.sort(gap[0.001], axis=0)[[0, -1]]
text = "At 10 bp the lead is 2.0 to 3.3 pp over the four curves"
claim("4.6", text, listed(span, 1), span > 0, near(span, [2.0, 3.3], 0.5))

t = 3**0.5 * ours("paired_t", cost=0.001, **shape).min(axis=0)
claim("4.6", "That lead is statistically unambiguous", f"t is at least {t[0]:.0f}", t > 3)

dear = ours("turnover", cost=0.01, **shape)
for k, printed in enumerate([(1.53, 0.52), (1.17, 0.58), (0.15, 0.05), (0.19, 0.10)]):
    verb, right = ("keeps", dear[k] > 0.5) if k < 2 else ("all but stops", dear[k] < 0.5)
    text = f"At 100 bp it {verb} trading from the {CURVES[k]} curve: "
    text += "turnover {:.2f}, lead {:.2f} pp".format(*printed)
    both = np.vstack([dear[k], gap[0.01][k]])
    claim("4.6", text, listed(both, 2, " and "), right, near(both, printed, [[0.3], [0.5]]))

# %%
for curve, bond in NAMED.items():
    weight = runs(sides.loc[f"weight {curve}"], 3)
    text = f"From the {curve} curve, mean-variance holds only the {bond} bond"
    claim("4.6", text, f"weight {weight[0]:.2f}", weight > 0.5, weight > 0.99)

below = (risks["q5", "mvo"] < 0) == (np.array(CURVES) != "inverted")[:, None]
text = "The policy's Q5 is below mean-variance's from every curve but the inverted"
claim("4.6", text, f"so for {below[:, 0].sum()} of 4", below)

deeper = (risks["drawdown_pct", "equal"] < 0).sum(axis=0)
text = "Its drawdown exceeds equal weight's from two curves of the four"
claim("4.6", text, f"from {deeper[0]}", (deeper > 0) & (deeper < 4), deeper == 2)

worst = [risks[key, "mvo"][2] > np.maximum(risks[key, "equal"][2], 0) for key, _ in risks]
text = "From the inverted curve, mean-variance has the worst Q5 and drawdown"
claim("4.6", text, "so it has" if np.all(worst, axis=0)[0] else "it has not", worst)

expected, _ = factor_moments(with_curve(base, "original").model, base.portfolio.months)
rise = 100 * (expected[-1] - expected[0])
drift = loadings(base.portfolio.maturities, base.model.decay) @ rise
found = f"{drift.mean():.0f} bp over the bonds; the level factor, {rise[0]:.0f} bp"
text = "From the original curve, yields are expected to rise about 115 bp"
claim("4.6", text, found, runs([drift.mean()]) > 0, near(drift.mean(), 115))

# %%
wild = {"table": "volatility_c001"}
gap = lead("mean", "mvo", 0.001, **wild)[[0, -1]]
text = "From low volatility to high, the lead barely moves: 3.32 to 3.51 pp"
claim("4.5", text, listed(gap, 2), abs(gap[1] / gap[0] - 1) < 0.25, near(gap, [3.32, 3.51], 0.5))

traded = ours("turnover", **wild)
flat, bends = np.ptp(traded, axis=0) < traded[1] / 10, np.diff(traded, axis=0).prod(axis=0) < 0
claim("4.5", "Turnover is nearly flat, and not monotone", listed(traded, 2, ", "), flat, bends)

risk = ours("drawdown_pct", **wild)[[0, -1]]
text = "Drawdown more than doubles: 2.38% to 5.20%"
claim("4.5", text, listed(risk, 2), risk[1] > 2 * risk[0], near(risk, [2.38, 5.2], 0.5))

tail = ours("q5", **wild)[[0, -1]]
text = "Q5 falls from 0.9812 to 0.9274"
claim("4.5", text, listed(tail, 4), tail[1] < tail[0], near(tail, [0.9812, 0.9274], 0.01))

extra = lead("drawdown_pct", "mvo", 0.001, **wild) / 100
text = "Drawdown is below mean-variance's at low volatility, and above it otherwise"
found = f"above it by {listed(extra, 2, ', ')} pp"
claim("4.5", text, found, extra[-1] > extra[0], (extra > 0) == [[False], [True], [True]])
study.table(pd.DataFrame(claims[since:], columns=HEADINGS))

# %% [markdown]
# ### The chain, and the rest
#
# A walk through a chain cannot leave it, so the claim that the fallback is never needed holds **by
# construction**. The paper's claim on the error from its coarser grid is about the yields'
# volatility, and we test it so. For the policy's *gain* that error is not small: see notebook 15.

# %%
since, side = len(claims), dict(zip(sides.index, runs(sides)))
text = "The chain has 341 states (±3)"
found = f"{side['states'][0]:.1f} at the decision dates"
claim("2.1", text, found, near(side["states"], 341, 3))

for grid, m, bins, mass, within in [(20, 10, 390, 33, 4), (40, 25, 120, 92, 2)]:
    found = side[f"bins {grid} {m}"]
    text = f"At {grid} bp, a step occupies about {bins} bins"
    claim("3", text, listed(found, 0), near(found, bins))
    found = 100 * side[f"mass {grid} {m}"]
    text = f"There, {m} successors keep about {mass}% of the mass (±{within})"
    claim("3", text, f"{found[0]:.1f}%", near(found, mass, within))

spread = {key[len("spread ") :]: 100 * side[key] for key in side if key.startswith("spread")}
left, text = spread["20 10"], "At 20 bp that roughly halves the standard deviation"
claim("3", text, f"{left[0]:.0f}% is left", left < 100, near(left, 50), fitted=False)

cured = abs(left - 100) - abs(spread["40 25"] - 100)
text = "At 40 bp the chain's volatility is far closer to the model's"
found = f"{spread['40 25'][0]:.0f}% is left"
claim("3", text, found, cured > 0, cured > abs(left - 100) / 2, fitted=False)

added = abs(spread["40 9999"] - spread["20 9999"])
text = "The coarser grid's error is small beside the truncation error that it removes"
found = f"{added[0]:.1f} against {cured[0]:.1f}% of the volatility"
claim("3", text, found, added < cured, added < cured / 4, fitted=False)

mean, q5 = side["cut mean"], side["cut q5"]
text = "Truncation spares the mean and distorts the tail"
found = f"mean {mean[0]:+z.1f} pp, Q5 {q5[0]:+.1f} pp (20 bp, M = 10)"
claim("1", text, found, abs(q5) > 3 * abs(mean), fitted=False)

on_walks, on_model = side["fallback walks"], side["fallback model"]
text = "The nearest-survivor fallback is never needed in evaluation"
found = f"{on_walks[0]:.0f}% of steps on its own walks; {on_model[0]:.0f}% on the model's paths"
claim("3", text, found, on_walks == 0, fitted=False, holds="by construction")

# %% [markdown]
# The paper drops two strategies that trade back to fixed weights each month, for their losses
# beside the strategies that it keeps. The policy is one of those. It gives no figure, so we ask for
# a lag of more than the tables' 50 bp, with free trading and with the dearest. Against the same
# weights left alone the lag is far smaller, and a portfolio of one bond has nothing to rebalance.

# %%
for name in ["equal", "mvo"]:
    lag, own = (runs(sides.loc[f"{name} behind {rival}"], 5) for rival in ["policy", "held"])
    text = f"Rebalancing to {plots.NAMES[name].lower()} loses much, beside the strategies kept"
    found = f"at least {lag[0]:.0f} bp behind the policy; {own[0]:z.0f} bp behind holding"
    claim("4.2", text, found, lag > 0, lag > 50, fitted=False)

for c, printed in [(0, 0.4), (0.01, 2.0)]:
    changed = side[f"changed {c}"]
    text = f"At {1e4 * c:g} bp, ρ = 0.9 changes {printed}% of decisions"
    claim("4.7", text, f"{changed[0]:.2f}%", changed > 0, near(changed, printed), fitted=False)

moved = np.vstack(
    [np.ptp(ours("mean", table="rho_sensitivity", cost=c), axis=0) for c in (0, 0.01)]
)
text = "Mean wealth moves by at most 1 bp with ρ (we allow 2, for rounding)"
claim("4.7", text, f"{listed(1e4 * moved, 1, ' and ')} bp", moved < 0.001, moved < 0.0002)
study.table(pd.DataFrame(claims[since:], columns=HEADINGS))

# %% [markdown]
# ## Answer

# %% tags=["headline"]
claims = pd.DataFrame(claims, columns=HEADINGS)
study.save_table(claims, "claims", caption="The paper's claims, and our verdicts")


def verdicts(basis):
    counts = claims.query("Basis == @basis")["Verdict"].value_counts()
    return f"{counts.sum()} {basis} claims: " + ", ".join(f"*{v}* ({n})" for v, n in counts.items())


if study.is_paper:
    study.say(f"""
        With recovered parameters{", in a quick run" if quick else ""},
        **{tally(cells.agrees)} cells agree** with the paper, in sample
        ({cells["knife_edge"].sum()} on a knife edge).
        Cross-validated, **{tally(predicted)}** of the policy's cells do.
        So do {tally(pairs.agrees[pairs.clear])} clear orderings.
        Of {verdicts("fitted")}.
        Of {verdicts("independent")}.
    """)
else:
    study.say("This scenario is not the paper's, so its results are **not scored**.")

# %% tags=["values"]
# Named results, for the article.
counts = pd.crosstab(claims["Verdict"], claims["Basis"], margins=True)
counts = counts.reindex(["holds", "within noise", "in direction", "by construction", FAILS, "All"])
study.values(
    "score",
    cells=len(cells),
    in_sample=tally(cells.agrees),
    once=tally(cells.agrees[~repeated(cells)]),
    cross_validated=tally(predicted),
    missed=(~cells.agrees).sum(),
    knife_edge=cells["knife_edge"].sum(),
    orderings=tally(pairs.agrees[pairs.clear]),
    claim_seeds=by_seed.shape[1],
    independent=counts.loc["All", "independent"],
    independent_hold=sum((claims["Basis"] == "independent") & (claims["Verdict"] == "holds")),
    **{
        f"claims_{v.split()[-1].lower()}": n for v, n in counts["All"].fillna(0).astype(int).items()
    },
)
if study.is_paper:
    away = cells["curve"][~cells.agrees] != "mean"
    study.expect(away.mean() > 0.5, "most misses start away from the mean curve")
    study.expect(FAILS not in set(claims["Verdict"]), "no claim fails outright")
