"""What the reports of a backtest and a trial share: names, definitions, and the page itself."""

import base64
import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from jinja2 import DictLoader, Environment
from markupsafe import Markup
from matplotlib.figure import Figure

from bondmdp._folders import make_folder
from paperlib import __version__, plots, tables
from paperlib._files import write_atomically

_CONVEX = "The convex method, within a band around the ladder's duration. It expects "
_OWN = {
    "unchanged": ("Curve unchanged", plots.GREEN, _CONVEX + "each tenor to keep its yield."),
    "shrunk": (
        "Shrunk forecast",
        plots.SKY,
        _CONVEX + "as much of the fitted move as has come true of earlier forecasts.",
    ),
    "fitted": (
        "Fitted reversion",
        plots.WINE,
        _CONVEX + "the curve to revert to its past mean, as the paper's model does.",
    ),
    "forwards": (
        "Forward rates",
        plots.INDIGO,
        _CONVEX + "forward rates to come true. All bonds then earn alike, so it only cuts risk.",
    ),
    "ladder": (
        "Ladder",
        "black",
        "Equal amounts mature in every month up to the longest bond. Each is held until it is "
        "paid, and then buys a new longest bond.",
    ),
    "hold": (
        "Starting book",
        plots.GREY,
        "Keeps its bonds; what they pay buys the longest new one.",
    ),
}
_PAPERS = {
    "dp": "The paper's policy, on a Markov chain of rounded yields. It expects mean reversion.",
    "exact": "The paper's problem, solved at unrounded prices. It expects mean reversion.",
    "myopic": "The exact policy, looking only one month ahead.",
    "equal": "Equal amounts of each bond",
    "mvo": "Mean-variance weights from the fitted model",
    "cash": "Earns the shortest yield observed.",
}
NAMES = plots.NAMES | {key: name for key, (name, _, _) in _OWN.items()}
COLOURS = plots.COLOURS | {key: colour for key, (_, colour, _) in _OWN.items()}
STARRED = "A star marks an interval that excludes zero."
_TERMS = {
    "Alpha": "The return over a short bond (of a year, or the shortest on offer if that is less) "
    "that is left after regressing on the ladder's. A bp is 0.01%.",
    "Static mix": "The ladder, blended with that short bond or the longest to the strategy's own "
    "mean duration. It is known only afterwards.",
    "Sharpe ratio": "The return over the short bond, divided by its standard deviation, a year.",
    "Tracking error": "The yearly standard deviation of the return less the ladder's.",
    "Carry, roll-down, rate moves": "What bonds earn if each keeps its yield; what is added as "
    "they age along an unchanged curve; and the rest.",
    "Turnover": "Bonds bought plus bonds sold, as a share of wealth. A complete switch is 2.",
}
_PHONE_INCHES = 3.9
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
figure { margin: 1.5rem 0; break-inside: avoid; }
figcaption, dt { font-weight: 600; }
dd { margin: 0 0 0.5rem; }
img { width: 100%; }
.wide, pre { overflow-x: auto; }
table { border-collapse: collapse; font-size: 0.85rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.5rem; text-align: right; border-bottom: 1px solid #ddd; }
td { white-space: nowrap; }
th:first-child, td:first-child { text-align: left; position: sticky; left: 0; background: #fff;
       max-width: 9rem; white-space: normal; }
.verdict { border-left: 4px solid #0072B2; padding-left: 1rem; }
footer { color: #555; font-size: 0.85rem; margin-top: 2rem; }
@media print { body { font-size: 10pt; } table { font-size: 8pt; } }
</style>
</head>
<body>
<h1>{{ title }}</h1>
{% block body %}{% endblock %}
{% for heading, entries in [("The strategies", strategies), ("The measures", terms)] %}
<h2>{{ heading }}</h2>
<dl>{% for term, text in entries.items() %}<dt>{{ term }}</dt><dd>{{ text }}</dd>{% endfor %}</dl>
{% endfor %}
<h2>Method</h2>
<ul>{% for note in notes %}<li>{{ note }}</li>{% endfor %}</ul>
{% if warnings %}<h2>Warnings</h2>
<ul>{% for warning in warnings %}<li>{{ warning }}</li>{% endfor %}</ul>{% endif %}
<details><summary>{{ settings[0] }}</summary><pre>{{ toml(settings[1]) }}</pre></details>
<footer>Made by bondmdp {{ version }}. A model's record on history, and not investment
advice.</footer>
</body>
</html>
"""
_PICTURE = Markup(
    '<figure><figcaption>{0}</figcaption><picture><source media="screen and (max-width: 600px)" '
    'srcset="{2}"><img alt="{0}" src="{1}"></picture></figure>'
)


def meaning(strategy: str, running: bool) -> str:
    """What a strategy does, in words."""
    text = _OWN[strategy][2] if strategy in _OWN else _PAPERS.get(strategy, "That bond alone")
    kept = "held until paid, and then replaced" if running else "bought anew for each round"
    return text if text.endswith(".") else f"{text}, {kept}."


def interval(estimate: float, low: float, high: float, style: str) -> str:
    """An estimate and its interval. One with a sign is starred if the interval excludes zero."""
    if np.isnan(low) or high - low < 1e-6:
        return "" if np.isnan(estimate) else f"{estimate:{style}}"
    star = " *" * (style[0] == "+" and bool(low > 0 or high < 0))
    return f"{estimate:{style}} [{low:{style}}, {high:{style}}]{star}"


def images(wide: Figure, narrow: Figure | None = None) -> tuple[str, str]:
    """A figure for a page, and for a phone. By default the second is the first, laid out again."""
    first = _png(wide, 110)
    fig, height = narrow or wide, (narrow or wide).get_figheight()
    for legend in list(fig.legends):
        labels = [text.get_text() for text in legend.texts]
        fig.legends.remove(legend)
        handles = [handle for handle in legend.legend_handles if handle]
        fig.legend(handles, labels, loc="outside lower center", ncols=2)
        height += 0.1 * len(labels)
    fig.set_size_inches(_PHONE_INCHES, height)
    return first, _png(fig, 190)


def _png(fig: Figure, dpi: int) -> str:
    png = io.BytesIO()
    fig.savefig(png, format="png", dpi=dpi, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def render(body: str, **values: Any) -> str:
    """A template that extends "page", as HTML that needs no other file and no network."""
    template = Environment(autoescape=True, loader=DictLoader({"page": _PAGE})).from_string(body)
    return template.render(
        table=lambda frame: Markup(f'<div class="wide">{tables.to_html(frame)}</div>'),
        picture=lambda title, both: _PICTURE.format(title, *both),
        toml=tomli_w.dumps,
        starred=STARRED,
        terms=_TERMS,
        version=__version__,
        **values,
    )


def save(folder: str | Path, ledger: pd.DataFrame, html: str) -> None:
    """Write `ledger.csv` and `report.html`."""
    folder, dated = make_folder(folder), ledger.assign(date=ledger["date"].dt.strftime("%Y-%m-%d"))
    write_atomically(folder / "ledger.csv", tables.to_csv(dated))
    write_atomically(folder / "report.html", html)
