# %% [markdown]
# # Recovering the unprinted parameters
#
# **The paper never prints six of its model's numbers. How well do its own tables reveal them?**
#
# **Aims.** Fit a model to printed results, with part of them held out as a test. Compare readings
# of the paper's text. See how many different answers fit about equally well.
#
# **Prerequisites.** Notebooks 01 and 02, and the idea of least squares.

# %% tags=["parameters"]
scenario = None  # only the paper's base case has printed results to fit
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
import numpy as np
import pandas as pd

from paperlib import plots
from paperlib.calibration import (
    FACTS,
    FIRST_GUESS,
    PARAMETERS,
    fit,
    fitted_cells,
    load_result,
    measure,
    near_best,
    parameters_of,
)
from paperlib.errors import Skipped
from paperlib.experiment import evaluate
from paperlib.nelson_siegel import factor_moments
from paperlib.published import published
from paperlib.study import Study
from paperlib.tables import plus_minus

study = Study(scenario, seeds, quick, out)
if not study.is_paper:
    raise Skipped("only the paper's own scenario has printed results to fit")
study

# %% [markdown]
# ## One clue, two unknowns
#
# Take a curve with only a level. It starts at 5%, and we are told that it is expected to rise by
# 1.15 points in six months. With persistence $A$ and mean $\mu$, that says
#
# $$
# (\mu - 5)\,(1 - A^6) = 1.15.
# $$
#
# One equation cannot fix two unknowns: a weak pull toward a distant mean looks just like a strong
# pull toward a near one. A second clue, such as the rise over twelve months, tells them apart.


# %%
def rise(persistence, mean, months):
    return (mean - 5) * (1 - persistence**months)


toy = pd.DataFrame({"Persistence": [0.80, 0.90, 0.95]})
toy["Mean, %"] = 5 + 1.15 / (1 - toy["Persistence"] ** 6)
for months in (6, 12):
    toy[f"Rise in {months} months"] = rise(toy["Persistence"], toy["Mean, %"], months)
study.table(toy, digits=2)

level_only = FIRST_GUESS.replace(persistence=(0.9, 0, 0), mean=(8, 0, 0), start=(5, 0, 0)).model
assert np.isclose(rise(0.9, 8, 6), factor_moments(level_only, 6)[0][-1, 0] - 5)

# %% [markdown]
# ## The clues, and the loss
#
# The real problem has six unknowns: three persistences, the means of level and curvature, and
# the decay. The paper's tables have 215 cells, and we split them in two.
#
# - The 62 cells for the two buy-and-hold portfolios are **fitted**. They depend on the market and
#   its chain, but not on the policy. A result that is printed twice counts once.
# - The 153 cells for the chain policy are **held out**. The fit never reads them, so they can
#   test it.
#
# The prose adds a few *facts*, such as the number of states. The *loss* measures each miss in
# units of its tolerance, squares it, and adds up. Here it is for a *first guess*, `FIRST_GUESS`,
# which comes from a rougher fit to the same cells.

# %%
few = study.seeds[:3]
clues = pd.concat([fitted_cells(), FACTS])
measured = measure(FIRST_GUESS, few)
misses = (measured.values - clues["published"]) / clues["tolerance"]

assert np.isclose((misses**2).sum(), measured.loss)
study.say(f"""
    Over {len(fitted_cells())} distinct cells and {len(FACTS)} facts the loss is
    **{measured.loss:.1f}**, so a typical miss is {np.sqrt(measured.loss / len(clues)):.2f} of a
    tolerance. The loss is noisy: this one uses {len(few)} of our seeds, and the full search below
    uses many others, so its figure for the first guess differs.
""")

# %% [markdown]
# ## A short search
#
# The loss is rough. Nudge a parameter, and a starting yield may fall into the next 40 bp bin,
# which changes the price paid for a bond. So we use CMA-ES (Hansen and Ostermeier, 2001), an
# optimiser that needs no gradient: it tries a cloud of points, and moves the cloud toward the
# best of them.
#
# Counting chains for thousands of points would be slow. So `fit` lets the optimiser work on a
# quick approximation, measures its proposal on real chains, corrects the approximation, and
# repeats. We start it far off, at persistent factors and the decay of Diebold and Li (2006). They
# give it as 0.0609 with maturities in months, which is 0.7308 in years, the unit used here.

# %%
HEADINGS = [name.replace("_", " ").capitalize() for name in PARAMETERS]
DIGITS = dict(zip(HEADINGS, [3, 3, 3, 2, 2, 3])) | {"Loss": 1}

start = FIRST_GUESS.replace(persistence=(0.98, 0.94, 0.8), mean=(8.4, -1.5, -0.5), decay=0.7308)
tried = fit(start, few)
rounds = pd.DataFrame([[*parameters_of(s), loss] for s, loss in tried], columns=list(DIGITS))
study.table(rounds.rename_axis("Round"), digits=DIGITS)
study.expect(rounds["Loss"].min() < measured.loss, "a short search beats the first guess")

# %% [markdown]
# ## The full search
#
# A few seconds already beat the first guess. The full search, `bondmdp calibrate`, uses several
# starts and more seeds, and refits under each *reading*: each way of settling what the paper
# leaves open about its chain. It takes minutes, so we read its stored result, and check it by
# measuring the winner again.

# %%
result = load_result()
winner, guess = result.winner, result.first_guess
again = measure(winner.scenario, result.seeds["select"])

assert np.isclose(again.loss, winner.loss[0], atol=0.05)
assert study.scenario.replace(seed=0) == result.default

best = pd.DataFrame([guess.parameters, winner.parameters], columns=HEADINGS)
best["Chain paths"] = [guess.chain.paths, winner.chain.paths]
best["Loss"] = [plus_minus(*c.loss, 1) for c in (guess, winner)]
study.table(best.set_axis(["First guess", "Winner"]), "recovered_parameters", DIGITS)

# %% [markdown]
# The table below has one refit for each reading. The first eight cross the number of chain paths
# with the rule for ties. Each later row changes one thing in the best of those:
#
# - *Constant maturities:* the chain reads each yield at the bond's original maturity. By default
#   maturities are *rolling*, and shorten as the bond ages.
# - *Cap before truncation:* the two cuts of notebook 02, in the other order.
# - *Minimum probability:* truncation also drops any move that is rarer than this.
# - *Decay 0.0609:* Diebold and Li's number, held fixed, with maturities in months or in years.
#
# The lowest loss wins, among the *eligible* rows. A row must pass two tests. Its chains must
# sometimes have as few as the paper's 341 states, and sometimes as many. And each seed must have a
# chain of its own, since a fit to one shared chain is a fit to that chain's noise. The last two
# columns were filled in after the choice.


# %%
def row(candidate):
    return {
        "Decay": candidate.parameters[-1],
        "States": "{} to {}".format(*candidate.states),
        "Eligible": "yes" if candidate.eligible else "no",
        "Loss": plus_minus(*candidate.loss, 1),
        "Fitted, of 62": plus_minus(*candidate.score.fitted, 1),
        "Held out, of 153": plus_minus(*candidate.score.held_out, 1),
    }


readings = {candidate.label: candidate for candidate in result.readings}
rows = readings | {"Winner, after further fits": winner, "First guess, not refitted": guess}
table = pd.DataFrame({label: row(c) for label, c in rows.items()}).T.rename_axis("Reading")
study.table(table, "recovered_readings", digits=3)

# %%
by_month, by_year = (readings[f"decay 0.0609 per {unit}"] for unit in ("month", "year"))
rolling, constant = readings["8,000 paths, ties to the first seen"], readings["constant maturities"]
small = readings["1,000 paths, ties to the lowest"]
study.expect(min(by_month.loss[0], by_year.loss[0]) > 3 * winner.loss[0], "0.0609 fits badly")
study.expect(constant in result.near and small in result.near, "these readings fit about as well")
study.expect(readings["cap before truncation"] in result.near, "capping first fits about as well")
study.say(f"""
    The clues reject Diebold and Li's decay, whether per month (loss {by_month.loss[0]:.0f}) or per
    year ({by_year.loss[0]:.0f}), and a minimum probability of 0.02. They say little about
    constant against rolling maturities ({constant.loss[0]:.1f} and {rolling.loss[0]:.1f}), or about
    the order of cap and truncation.

    **The number of chain paths is estimated afresh here.** The first guess's
    {guess.chain.paths:,} was chosen with the policy's cells in view. The fitted cells and the
    341 states alone choose {winner.chain.paths:,}, but not firmly: {small.chain.paths:,} paths with
    a faster decay have a loss of {small.loss[0]:.1f}, against {winner.loss[0]:.1f}.
""")

# %% [markdown]
# ### What the prose says
#
# The paper gives these without errors, so the tolerances are our own.

# %%
facts = FACTS.assign(winner=winner.facts, guess=guess.facts).set_index("meaning")
facts.columns = ["Paper", "Tolerance", "Winner", "First guess"]
study.table(facts.rename_axis("Fact"), "recovered_facts", digits=1)
study.expect(
    all(abs(facts["Winner"] - facts["Paper"]) <= facts["Tolerance"]), "the winner meets each fact"
)

# %% [markdown]
# The winner meets each of them. The last also sets $g$, the risk aversion of the mean-variance
# portfolio, which maximises its mean less $g/2$ times its variance. The paper says that this
# portfolio is always a single bond, and names it: 2 years from the upward and original curves, 5
# from the mean curve, and 10 from the inverted one. We take the $g$ at which that is most often so,
# or the middle one if several tie.

# %%
named = pd.DataFrame([again.named_pct], ["Runs that hold only the named bond, %"])
study.table(named.rename(columns="g = {:g}".format), digits=0)
study.say(f"That gives a risk aversion of g = **{winner.mvo_risk_aversion:g}**.")

# %% [markdown]
# ### One chain for all seeds, or one each?
#
# The loss cannot say, since both have the same long-run averages. But the paper ran the mean curve
# twice, on 50,000 paths and on 12,000. On one shared chain, the two would differ only by the
# noise of those paths.

# %%
printed = fitted_cells().query("months == 6 and curve == 'mean' and volatility == 'base'")
apart = np.ptp(printed.query("strategy == 'equal' and statistic == 'mean'")["published"])
run = evaluate({"winner": winner.scenario}, few, strategies=["equal"]).mean()
spread = run["std_error"].item() * np.sqrt(winner.scenario.paths)
noise = spread * np.sqrt(1 / 50_000 + 1 / 12_000)
study.expect(apart > 2.5 * noise, "path noise does not explain why the paper's two runs differ")
study.say(f"""
    Equal weight's two means differ by {1e4 * apart:.0f} bp, which is {apart / noise:.1f} times that
    noise. This points to a new chain for each seed, which is the default.
""")

# %% [markdown]
# ## Many answers fit
#
# As in the toy, one parameter can make up for another. To see how far, the search holds each in
# turn away from its best value, and refits the other five. We say that a fit is *about as good*
# as the winner if it is eligible, and its typical miss is at most 30% larger.

# %%
fits = [c for c in (*result.profile, *result.readings) if c.loss[0] < 35]
kinds = [
    ("Worse, or not eligible", [c for c in fits if c not in result.near], "x", plots.GREY, 18),
    ("About as good", result.near, "o", plots.SKY, 24),
    ("Winner", [winner], "*", plots.INDIGO, 130),
    ("First guess", [guess], "s", "black", 24),
]
units = [" (monthly)"] * 3 + [" (%)"] * 2 + [" (per year)"]
limit = "Limit of “about as good”"
fig, axes = plots.figure(3, 2, height=5, sharey=True)
for k, ax in enumerate(axes.flat):
    ax.axhline(result.near_loss, color=plots.GREY, linestyle=":", linewidth=1, label=limit)
    for label, group, marker, colour, size in kinds:
        points = [(c.parameters[k], c.loss[0]) for c in group]
        ax.scatter(*zip(*points), size, colour, marker=marker, label=label)
    ax.set(xlabel=HEADINGS[k] + units[k], ylabel="" if k % 3 else "Loss", ylim=(0, 36))
for ax in axes[0]:
    ax.set(xlim=(0.35, 1))
plots.legend(fig, 3)

span = np.ptp([c.parameters for c in result.near], axis=0)
study.expect(span[2] > 5 * max(span[:2]) and span[4] > 2 * span[3], "curvature is the least known")
title = "The tables pin down how level and slope persist, but say little on curvature"
study.figure(fig, "recovered_profile", title)

# %% [markdown]
# `near_best()` returns ten of those good fits, picked to differ as much as possible. Notebook 15
# repeats its audit on each, so that its conclusions do not rest on the winner alone.

# %%
losses = {candidate.scenario: candidate.loss[0] for candidate in result.near}
varied = pd.DataFrame(
    [[*parameters_of(s), losses[s], s.chain.paths] for s in near_best()],
    columns=[*DIGITS, "Chain paths"],
)
study.table(varied, "recovered_near_best", DIGITS)

# %% [markdown]
# ## The test
#
# Only now do we look at the held-out cells, on seeds that played no part in the search. A score
# counts the cells within tolerance in a run of five seeds, as the paper's was, averaged over runs.
# Notebook 12 scores a single run, on other seeds, so its count differs a little. The scores count
# turnover in weights; notebook 12 also gives the score with turnover in money.
#
# Even the true parameters could miss some cells, because the paper's own numbers are noisy. To
# find how many, we let one of our runs play the paper, and score another against it.

# %%
scores = {
    name: {
        "Loss on fitted cells": plus_minus(*c.score.cell_loss, 1),
        "Fitted, of 62": plus_minus(*c.score.fitted, 1),
        "Held out, of 153": plus_minus(*c.score.held_out, 1),
        "All, of 215": plus_minus(*c.score.total, 1),
        "Lost to seed noise": plus_minus(*c.score.noise_misses, 1),
    }
    for name, c in {"Winner": winner, "First guess": guess, small.label: small}.items()
}
study.table(pd.DataFrame(scores).T, "recovered_scores")

# %%
missed = len(published()) - winner.score.total[0]
study.expect(winner.score.cell_loss[0] < guess.score.cell_loss[0], "the winner fits better")
study.expect(abs(winner.score.held_out[0] - guess.score.held_out[0]) < 4, "the test is a draw")
study.expect(missed > 4 * small.score.noise_misses[0], "seed noise explains few of the misses")
study.expect(small.score.held_out[0] > winner.score.held_out[0] + 10, "a runner-up tests better")
study.expect(guess.facts["named_pct"] < 70, "the first guess often leaves the named bond")
study.say(f"""
    The winner beats the first guess on the fitted cells, so it is the default. (The two losses are
    so far apart because here the mean-variance optimiser picks its own portfolio, and under the
    first guess it often leaves the named bond.) On the held-out cells the two are level.

    The winner misses {missed:.0f} cells, and seed noise would explain about
    {winner.score.noise_misses[0]:.0f} of them, or {small.score.noise_misses[0]:.0f} with a chain as
    small as the last row's. So it is **not** the authors' model: something in the
    parameters or the reading still differs.

    The last row is a clue to what. That runner-up gets {small.score.held_out[0]:.0f} held-out
    cells to the winner's {winner.score.held_out[0]:.0f}, which suggests that the authors' model was
    more like it, with a faster decay and fewer paths. It is tempting to switch. But a
    set picked for its test score has no test left, so the default stays with the rule.
""")

# %% [markdown]
# ## Exercises
#
# ### Exercise 1: a quick check
#
# In the toy, the level rises by 1.15 points in six months, and you now learn that it rises by
# 1.84 in twelve. Find `persistence` and `mean`. Hint: divide one equation by the other.

# %% tags=["solution"]
# (1 - A^12) / (1 - A^6) = 1 + A^6
persistence = (1.84 / 1.15 - 1) ** (1 / 6)
mean = 5 + 1.15 / (1 - persistence**6)

# %% tags=["check"]
assert np.allclose([rise(persistence, mean, 6), rise(persistence, mean, 12)], [1.15, 1.84], 0.01)

# %% [markdown]
# ### Exercise 2: how rough is the loss?
#
# Raise the winner's level mean by 0, 0.04, 0.08, ..., 0.4 points, and put the eleven losses in a
# list `walk`. Use `winner.scenario.replace(mean=...)` and `measure(..., [0])`. Does the loss
# rise steadily? What happens at the largest jump, and why would it defeat a gradient?

# %% tags=["solution"]
# Every starting yield rises with the level. At a jump, one of them crosses into the next bin,
# and that bond is suddenly bought cheaper by 40 bp times its maturity.
centre = np.array(winner.scenario.model.mean)
shifts = np.linspace(0, 0.4, 11)
walk = [measure(winner.scenario.replace(mean=centre + [d, 0, 0]), [0]).loss for d in shifts]

# %% tags=["check"]
jumps = np.abs(np.diff(walk))
assert len(walk) == 11 and np.argmin(walk) < 2
highest = winner.scenario.replace(mean=np.add(winner.scenario.model.mean, [0.4, 0, 0]))
assert np.isclose(walk[-1], measure(highest, [0]).loss, rtol=0.01)
assert jumps.max() > 3 * np.median(jumps)

# %% [markdown]
# ## Answer

# %%
level, slope, curvature, *_, decay = np.array([c.parameters for c in result.near]).T
study.say(f"""
    **In part.** The good fits agree on the persistence of the level ({level.min():.2f} to
    {level.max():.2f}) and of the slope ({slope.min():.2f} to {slope.max():.2f}). They leave open
    that of curvature ({curvature.min():.2f} to {curvature.max():.2f}), the decay ({decay.min():.2f}
    to {decay.max():.2f} a year) and the size of the chain. The best of them reproduces
    **{winner.score.fitted[0]:.0f} of the 62** fitted cells and **{winner.score.held_out[0]:.0f} of
    the 153** held out: {winner.score.total[0]:.0f} of 215 in all. These are recovered parameters,
    not the authors' own, and a conclusion that matters should be checked across `near_best()`.
""")
