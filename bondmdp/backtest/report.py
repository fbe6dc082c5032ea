"""A backtest as figures, as tables, and as one self-contained page."""

import base64
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from jinja2 import Environment
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from bondmdp._folders import make_folder
from bondmdp.backtest.performance import POLICIES, Backtest
from paperlib import __version__, plots, tables
from paperlib._files import write_atomically

_WIDTHS = {"mvo": 3.6, "exact": 2.2, "myopic": 0.9}
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{{ title }}</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 55rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
img { max-width: 100%; margin-top: 1rem; }
.wide, pre { overflow-x: auto; }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.7rem; text-align: right; border-bottom: 1px solid #ddd; }
td { white-space: nowrap; }
th:first-child, td:first-child { text-align: left; }
.verdict { border-left: 4px solid #0072B2; padding-left: 1rem; }
footer { color: #555; font-size: 0.85rem; margin-top: 2rem; }
</style>
</head>
<body>
<h1>{{ title }}</h1>
{% if source %}<p>Curves: {{ source }}</p>{% endif %}
<div class="verdict">{% for line in verdicts %}<p>{{ line }}</p>{% endfor %}</div>
<h2>Performance</h2>
<div class="wide">{{ performance | safe }}</div>
{% for alt, png in figures %}<img alt="{{ alt }}" src="data:image/png;base64,{{ png }}">
{% endfor %}
<h2>Gaps</h2>
<p>Each policy's lead in log return, in points a year, with a 95% interval that allows for
autocorrelation. With this many comparisons, one may exclude zero by chance.</p>
<div class="wide">{{ gaps | safe }}</div>
<h2>Method</h2>
<ul>{% for note in notes %}<li>{{ note }}</li>{% endfor %}</ul>
{% if warnings %}<h2>Warnings</h2>
<ul>{% for warning in warnings %}<li>{{ warning }}</li>{% endfor %}</ul>{% endif %}
<details><summary>The scenario, less its model</summary><pre>{{ scenario }}</pre></details>
<footer>Made by bondmdp {{ version }}. A model's record on one history, and not investment
advice.</footer>
</body>
</html>
"""


def name(strategy: str) -> str:
    """What a reader calls a strategy or a single holding."""
    return plots.NAMES.get(strategy, "Cash" if strategy == "cash" else f"{strategy} bond")


def performance_table(result: Backtest) -> pd.DataFrame:
    """`result.performance()` as text, under plain headings."""
    columns = {
        "wealth": ("Final wealth", 3),
        "return_pct": ("Return, % a year", 2),
        "volatility_pct": ("Volatility, %", 2),
        "drawdown_pct": ("Drawdown, %", 1),
        "turnover": ("Turnover a year", 1),
        "cost_bp": ("Cost, bp a year", 0),
        "months_under_floor": ("Months under the floor", 0),
        "forced_sales": ("Forced sales", 3),
    }
    table = result.performance()
    if result.scenario.bank.deposits:  # the return is that of `growth`, so it stands beside it
        columns |= {"wealth": ("Wealth after deposit flows", 3), "growth": ("Growth of 1", 3)}
        table.insert(1, "growth", result.growth.iloc[-1])
    table = table.rename(index=name, columns=lambda key: columns[key][0])
    return tables.formatted(table.rename_axis("Strategy"), dict(columns.values()))


def gap_table(result: Backtest) -> pd.DataFrame:
    """`result.gaps()` as text: a row for each benchmark, and a column for each policy."""
    cells: dict[str, dict[str, str]] = {}
    for (policy, benchmark), gap in result.gaps().iterrows():
        interval = "" if np.isnan(gap.low_pp) else f" [{gap.low_pp:+.2f}, {gap.high_pp:+.2f}]"
        cells.setdefault(name(policy), {})[name(benchmark)] = f"{gap.gap_pp:+.2f}{interval}"
    return tables.formatted(pd.DataFrame(cells).rename_axis("Lead over"))


def verdicts(result: Backtest) -> list[str]:
    """A sentence on each policy against equal weight."""
    lines = []
    for (policy, benchmark), gap in result.gaps().iterrows():
        if benchmark != "equal":
            continue
        side = "ahead of" if gap.gap_pp >= 0 else "behind"
        if np.isnan(gap.low_pp):
            judgement = "too few months to judge"
        else:
            clear = "" if gap.low_pp > 0 or gap.high_pp < 0 else "not "
            judgement = f"{clear}significant (95%: {gap.low_pp:+.2f} to {gap.high_pp:+.2f})"
        lines.append(
            f"{name(policy)}: {abs(gap.gap_pp):.2f} points a year {side} equal weight; {judgement}."
        )
    return lines


def describe_backtest(result: Backtest) -> str:
    """Each strategy's record, and the gaps between them."""
    dates = result.growth.index
    return "\n\n".join(
        [
            "\n".join([f"Backtest, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}.", *result.notes]),
            tables.to_text(performance_table(result)),
            "Leads in log return, points a year, with 95% intervals allowing for autocorrelation:",
            tables.to_text(gap_table(result)),
            "\n".join(verdicts(result)),
        ]
    )


def wealth_figure(result: Backtest) -> Figure:
    """Each strategy's wealth, on a log scale where it spans a wide range."""
    wealth = result.by_date("wealth")
    fig, ax = _lines(result, wealth, "Wealth (starts at 1)")
    if wealth.min().min() > 0 and wealth.max().max() > 2.5 * wealth.min().min():
        ax.set(yscale="log", ylabel="Wealth (starts at 1; log scale)")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "2346" else "")
    return fig


def drawdown_figure(result: Backtest) -> Figure:
    """How far each strategy stood below its running peak."""
    below = 100 * (result.growth / result.growth.cummax() - 1)
    return _lines(result, below, "Change from the running peak (%)")[0]


def allocation_figure(result: Backtest) -> Figure:
    """What each strategy that chooses held, month by month."""
    shown = [key for key in (*POLICIES, "mvo") if key in result.growth] or list(result.growth)
    fig, axes = plots.figure(1, len(shown), height=1.2 + 1.1 * len(shown), sharex=True)
    for ax, strategy in zip(np.atleast_1d(axes), shown):
        weights = 100 * result.weights(strategy)
        labels, colours = map(name, weights), _holding_colours(result).values()
        ax.stackplot(weights.index, weights.T, labels=labels, colors=colours, step="post", lw=0)
        ax.set(title=name(strategy), ylabel="Weight (%)", ylim=(0, 100))
        date_axis(ax)
    plots.legend(fig, columns=6)
    return fig


def html_report(result: Backtest, source: str = "") -> str:
    """A page that needs no other file and no network."""
    dates, best = result.growth.index, result.performance()
    deepest = best["drawdown_pct"].idxmax()
    figures = {
        f"Wealth: {name(best['wealth'].idxmax())} ended highest": wealth_figure(result),
        f"Drawdown: {name(deepest)} fell furthest": drawdown_figure(result),
        "Allocation after each month's trade": allocation_figure(result),
    }
    return (
        Environment(autoescape=True)
        .from_string(_PAGE)
        .render(
            title=f"Backtest, {dates[0]:%B %Y} to {dates[-1]:%B %Y}",
            source=source,
            verdicts=verdicts(result),
            performance=tables.to_html(performance_table(result)),
            gaps=tables.to_html(gap_table(result)),
            figures=[
                (title, base64.b64encode(plots.render(fig, title)).decode())
                for title, fig in figures.items()
            ],
            notes=result.notes,
            warnings=result.warnings,
            scenario=tomli_w.dumps(result.scenario.model_dump(exclude={"model"})),
            version=__version__,
        )
    )


def save_backtest(result: Backtest, folder: str | Path, source: str = "") -> None:
    """Write `ledger.csv`, and `report.html`, which names `source` as its data."""
    folder, page = make_folder(folder), html_report(result, source)
    dated = result.ledger.assign(date=result.ledger["date"].dt.strftime("%Y-%m-%d"))
    write_atomically(folder / "ledger.csv", tables.to_csv(dated))
    write_atomically(folder / "report.html", page)


def _holding_colours(result: Backtest) -> dict[str, Any]:
    portfolio = result.scenario.portfolio
    shades = plots.bond_colours(len(portfolio.maturities))
    by_rank = [shades[rank] for rank in np.argsort(np.argsort(portfolio.maturities))]
    return dict(zip(portfolio.labels, [*by_rank, plots.SKY]))


def _lines(result: Backtest, table: pd.DataFrame, label: str) -> tuple[Figure, Any]:
    fig, ax = plots.figure(height=4)
    holdings = _holding_colours(result)
    for strategy, values in table.items():
        if strategy in holdings:
            style = {"color": holdings[strategy], "linestyle": "--", "linewidth": 1.1}
        else:
            # Strategies often hold the same bond. Each is thinner than the one beneath it.
            width = _WIDTHS.get(strategy, 1.5)
            style = {"color": plots.COLOURS[strategy], "linewidth": width, "zorder": 10 - width}
        ax.plot(values.index, values, label=name(strategy), **style)
    ax.set(ylabel=label)
    date_axis(ax)
    plots.legend(fig)
    return fig, ax


def date_axis(ax: Any) -> None:
    """Short date labels that do not collide."""
    locator = AutoDateLocator()
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    ax.margins(x=0)
