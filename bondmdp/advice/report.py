"""Advice for a committee: the orders as CSV, and one self-contained page."""

import base64
import io
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, StrictUndefined
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from bondmdp._folders import make_folder
from bondmdp.advice.result import ORDER_COLUMNS, Advice
from bondmdp.advice.text import _Wording
from bondmdp.market.exposure import BASEL_BP
from paperlib import __version__, plots, tables
from paperlib._files import write_atomically

_GREY, _OTHERS = "#999999", (plots.ORANGE, plots.GREEN, plots.PINK)
_STYLE: Any = {
    "svg.hashsalt": "",
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_INCOME = {
    "coupons": "Coupons",
    "interest_on_cash": "Interest on cash, at today's rate",
    "at_market_yields": "All income at market yields, with the pull to par",
}
_LIMITS = {
    "min_duration_years": "a duration of at least {:g} years",
    "max_duration_years": "a duration of at most {:g} years",
    "max_turnover": "purchases plus sales of at most {:.0%} of the value",
    "min_weight": "weights of at least {}",
    "max_weight": "weights of at most {}",
}


def save_advice(advice: dict[str, Any], folder: str | Path, source: str = "") -> None:
    """Write `orders.csv` and `report.html`. `source` names the inputs on the page."""
    advice, folder = Advice(advice), make_folder(folder)
    page = _page(advice, source)
    write_atomically(folder / "orders.csv", _orders_csv(advice))
    write_atomically(folder / "report.html", page)


def _orders_csv(advice: Advice) -> str:
    cents = max(2, 4 - int(np.floor(np.log10(advice["lot"]))))  # more, if the unit is large
    places = {"coupon": 6, "face": cents, "clean_price": 8}
    table = advice.orders[ORDER_COLUMNS]
    for key in table.select_dtypes(float):
        digits = places.get(key, cents)
        table[key] = [np.format_float_positional(x, digits, trim="-") for x in table[key]]
    return tables.to_csv(table)


def _page(advice: Advice, source: str) -> str:
    said, flows = _Wording(advice), advice.cash_flows
    flows = flows[: np.flatnonzero(flows.any(axis=1)).max(initial=0) + 1]

    def compared(table: pd.DataFrame, heading: str) -> pd.DataFrame:
        change = (table["after"] - table["before"]).map(lambda amount: said.money(amount, "+"))
        table = table.map(said.money).assign(change=change).rename(columns=str.title)
        return tables.formatted(table.rename_axis(heading))

    risk, rates = advice.risk, advice.key_rates
    summary = compared(risk.set_axis(["Value", "Yield, %", "Duration, years", "DV01"]), "The book")
    for row, (before, after) in enumerate(risk.to_numpy()[1:3], 1):
        summary.iloc[row, 1:] = [f"{before:.2f}", f"{after:.2f}", f"{after - before:+.2f}"]
    read = advice["holdings_notes"]
    doubts = [line.removeprefix("warning: ") for line in read if line.startswith("warning: ")]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    with rc_context(_STYLE):
        figures = {"curve_figure": _curves(advice), "ladder_figure": _ladder(flows)}
    return environment.from_string(template).render(
        advice=advice,
        said=said,
        source=source,
        warnings=[*advice["warnings"], *doubts],
        reading=[line for line in read if not line.startswith("warning: ")],
        version=__version__,
        limits=[_LIMITS[key].format(v) for key, v in advice["limits"].items() if key in _LIMITS],
        summary=summary,
        key_rates=compared(rates[rates.any(axis=1)], "DV01 by key rate"),
        basel=compared(-advice.basel_losses.rename(index=str.capitalize), "Change in value"),
        sizes=BASEL_BP[advice["currency"]],
        ladder=compared(flows, "Falling due"),
        income=compared(advice.income.rename(index=_INCOME), "The next twelve months"),
        **figures,
    )


def _curves(advice: Advice) -> str:
    figure, curves = Figure((5, 3.2), layout="constrained"), advice.expected_curves
    axes = figure.subplots()
    axes.plot(curves["today"], color="black", marker="o", markersize=3, label="today", zorder=3)
    axes.plot(
        curves.iloc[:, 1], color=plots.BLUE, linewidth=4, label=f"{advice['view']} (the view)"
    )
    others = [name for name in curves.columns[2:] if name != "unchanged"]  # that one is today's
    for name, colour in zip(others, _OTHERS):
        axes.plot(curves[name], color=colour, linestyle="--", label=name)
    axes.set(xlabel="Maturity, years", ylabel="Zero yield, %")
    axes.legend(frameon=False)
    return _embedded(figure)


def _ladder(flows: pd.DataFrame) -> str:
    figure, places = Figure((5, 3.2), layout="constrained"), np.arange(len(flows))
    axes = figure.subplots()
    for side, shift, colour in (("before", -0.2, _GREY), ("after", 0.2, plots.BLUE)):
        axes.barh(places + shift, flows[side], 0.4, color=colour, label=side)
    axes.set_yticks(places, flows.index)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(EngFormatter(sep="") if flows.max(axis=None) > 10 else "{x:g}")
    axes.set(xlabel="Cash, coupons and redemptions")
    axes.legend(frameon=False)
    return _embedded(figure)


def _embedded(figure: Figure) -> str:
    figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
