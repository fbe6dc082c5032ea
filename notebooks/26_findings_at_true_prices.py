# %% [markdown]
# # The findings, at true prices
#
# **Which of the paper's findings still hold when nobody may deal at a rounded price?**
#
# A reader takes away a paper's conclusions, not its decimals: that trading beats holding, from any
# curve, even when it is dear. Notebook 15 showed that the headline gain shrinks at the model's own
# prices. A smaller gain might leave every conclusion standing, or it might reverse some.
#
# **Aims.** Rerun each of the paper's comparisons off the chain. Tell a finding that belongs to the
# model from one that belongs to the approximation.
#
# **Prerequisites.** Notebook 15, and notebook 14 for the exact policy.

# %% tags=["parameters"]
grid_bp = None  # the width of a bin, such as 20; None keeps the scenario's
months = None  # the shorter horizon, such as 9
changes = {}  # any other keys of the scenario, such as {"maturities": [1, 30]}
scenario = None  # a TOML file; None is the paper's base case
seeds = [0, 1, 2, 3, 4]
quick = False
out = None  # a folder for tables and figures

# %%
import pandas as pd

from bondmdp.methods.exact import solve_exact
from bondmdp.replication import audit
from bondmdp.replication.calibration import near_best
from paperlib import plots
from paperlib.errors import Skipped
from paperlib.scenario import Scenario
from paperlib.study import Study
from paperlib.tables import plus_minus

study = Study(scenario, seeds, quick, out, changes, grid_bp=grid_bp, months=months)
if used := study.scenario.desk_options:
    raise Skipped(f"the chain method does not take {used[0]}; see notebooks 19 to 22")
base, few = study.scenario.replace(rho=1), study.seeds[: None if study.in_sweep else 5]
study

# %% [markdown]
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
study.record(runs.tidy.assign(strategy=lambda rows: rows.strategy + ", " + rows.scenario))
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
# ## Which findings survive?
#
# Each row tests a finding at true prices, first with the paper's policy and then with the exact
# one. "Always" means in every scenario above, and in the runs with $\rho < 1$. "Ahead" and "the
# lead" are over mean-variance, as in the paper, and "hardly" means by under 50 bp. A verdict within
# two standard errors of changing is "too close".
#
# The parameters were recovered, so we also try the other sets that fit about as well (notebook 13),
# with fewer seeds and paths. The counts are of those on which the finding holds, close or not, so
# noise alone can cost a close finding a set or two.

# %%
others = near_best()[: 3 if study.quick else None] if study.is_paper else []
verdicts = {"dp": [], "exact": []}
for other in others:
    cases = audit.paper_scenarios(other.replace(paths=4000))
    raced = audit.at_true_prices(cases["scenario"].to_dict(), few[:2], points=13)
    for name, found in verdicts.items():
        found.append(audit.findings(raced, cases, name)["margin"] > 0)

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
first = audit.findings(runs, design, "dp").iloc[0]
study.say(f"""
    The first row turns on the run "{closest}". There the chain policy's lead over equal weight is
    at its least, {plus_minus(*every_lead.loc[closest], 0)} bp. The verdict also allows for the
    doubt over which run is the worst, and so uses an error of {first["std_error"]:.0f} bp.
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
# ## Exercises
#
# ### Exercise 1: dear trading as a shield
#
# `audit.across_markets(scenario, [0])["gain_bp"]` is the chain policy's gain in notebook 15's five
# markets, from its own chain to true prices. Find how much is lost between the first and the last.
# Why does that fall as trading gets dearer?


# %% tags=["solution"]
def illusion_bp(scenario):
    """The gain on the policy's own chain, less its gain at true prices, for seed 0."""
    gain = audit.across_markets(scenario, [0])["gain_bp"]
    return gain.iloc[0] - gain.iloc[-1]


study.say(f"""
    It is **{illusion_bp(Scenario().replace(cost=0)):.0f} bp** with free trading, and
    **{illusion_bp(Scenario().replace(cost=0.01)):.0f} bp** at a cost of 100 bp.
""")

# %% [markdown] tags=["solution"]
# A rounding error lasts a month, and is worth about 1%. At 100 bp, getting into a bond and out of
# it again costs 4%. The policy stops chasing such errors, and so stops being paid for them.

# %% tags=["check"]
brief = Scenario().replace(months=3, paths=2000)
assert illusion_bp(brief.replace(cost=0)) > 50, "The first market is the flattering one."
# Hidden from students:
coarse = brief.replace(grid_bp=70, cost=0.002)
parts = audit.parts_of_gain(audit.across_markets(coarse, [0])).drop(columns="Remains")
assert abs(illusion_bp(coarse) - parts.to_numpy().sum()) < 0.5

# %% [markdown]
# ## Answer

# %%
ahead, margin = leads["Chain over mean-variance"].to_numpy().T
wins, losses = sum(ahead > 2 * margin), sum(ahead < -2 * margin)
study.say(f"""
    Of {len(survival)} findings, **{sum(chain == "holds")}** clearly hold at true prices with the
    paper's policy, and **{sum(exact == "holds")}** with the exact one. Over {len(distinct)}
    scenarios the paper's policy is clearly ahead of mean-variance in {wins}, and behind it in
    {losses}. So most of what fails belongs to the chain, and not to the idea of trading as the
    curve moves.
""")

# %% tags=["values"]
# Named results, for the article.
study.values("findings", scenarios=len(distinct), leads=wins, trails=losses)
study.values(calm=f"{over_equal[calm]:.0f}", wild=f"{over_equal[wild]:.0f}")
