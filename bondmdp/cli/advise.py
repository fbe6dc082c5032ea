"""`advise`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bondmdp.cli.curves import curve_files, load_curves
from bondmdp.cli.holdings import holdings_file, load_holdings
from bondmdp.cli.market import _as_json, _fitting, _json, _train_from, _warn

if TYPE_CHECKING:
    import pandas as pd


def _band(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        low, high = text.split(":")
        return float(low or 0), float(high or 100)
    except ValueError:
        raise click.BadParameter("give the least and then the most, in years, as 2:4") from None


@click.command(
    epilog="Example: bondmdp advise examples/simulated_curves.csv --holdings "
    "examples/treasury_book.csv --view unchanged --risk-aversion 10 --duration 1.6:3.6 "
    "--cost-bp 5 --out advice"
)
@holdings_file
@click.option(
    "--view",
    default="fitted",
    show_default=True,
    metavar="VIEW",
    help="The curve expected at the horizon: fitted, unchanged, forwards, or a curve file.",
)
@click.option("--risk-aversion", type=float, metavar="G", help="0 to 50. [default: 0, neutral]")
@click.option("--cost-bp", type=float, metavar="X", help="Of each sale and purchase. [default: 10]")
@click.option(
    "--duration", "duration_years", callback=_band, metavar="LOW:HIGH", help="In years, as 2:4."
)
@click.option("--max-turnover", type=float, metavar="SHARE", help="Bought plus sold, as 0.2.")
@click.option(
    "--universe", metavar="FILE", help="Bonds that may be bought: holdings, less amounts."
)
@click.option(
    "--as-of", metavar="YYYY-MM-DD", help="The holdings' day. [default: the last curve's]"
)
@click.option("--lot", type=float, metavar="FACE", help="Orders' unit. [default: 1 bp of the book]")
@click.option(
    "--currency",
    type=click.Choice(["USD", "EUR", "GBP", "JPY"]),
    help="For Basel's shocks. [default: the holdings', or USD]",
)
@click.option("--out", metavar="DIR", help="For orders.csv and report.html.")
@click.option("--scenario", metavar="FILE", help="Bonds to buy, costs, objective and any model.")
@click.option("--refit", is_flag=True, help="Fit a model even if the scenario has its own.")
@_train_from
@_fitting("10, or what the bonds on offer need")
@click.option("--draws", type=int, help="Other models to ask. [default: 100; 20 where slow]")
@_as_json
@curve_files
def advise(scenario: str | None, as_json: bool, out: str | None = None, **options: Any) -> None:
    """Say what to trade on the curves' last date. A model's output, not investment advice."""
    from bondmdp._folders import make_folder
    from bondmdp.advice._request import valuation_day
    from bondmdp.files.holdings import read_universe
    from bondmdp.market.observed import latest_curve
    from paperlib.errors import InputError
    from paperlib.scenario import Scenario

    loaded = Scenario.load(scenario) if scenario else None
    inputs = [*options["files"], options["holdings"], *filter(None, [options["universe"]])]
    written = [Path(out, name) for name in ("orders.csv", "report.html")] if out else []
    if {path.resolve() for path in written} & {Path(path).resolve() for path in inputs}:
        raise InputError(f"--out {out}: would overwrite an input; choose another folder")
    if out:
        make_folder(out)
    zeros, day = valuation_day(load_curves(options).zeros, options["as_of"])
    day, order = day or latest_curve(zeros).name, options["maturity_order"]
    holdings = load_holdings(options, day)
    if options["universe"]:
        options["universe"] = read_universe(options["universe"], day, maturity_order=order)
        click.echo("\n".join(options["universe"].attrs["notes"]), err=True)
    options["view"] = _load_view(options["view"])
    from bondmdp.advice.text import describe_advice
    from bondmdp.advice.trade import advise

    advice = advise(zeros, holdings, loaded, progress=True, **options)
    _warn(advice["warnings"])
    if out:
        from bondmdp.advice.report import save_advice

        save_advice(advice, out, ", ".join(Path(path).name for path in inputs))
        click.echo(f"Wrote {written[0]} and {written[1]}", err=True)
    click.echo(_json(advice) if as_json else describe_advice(advice))


def _load_view(view: str) -> "str | pd.Series":
    from bondmdp.advice._outlook import VIEWS
    from bondmdp.files.view import read_view
    from paperlib.errors import InputError

    if view in VIEWS:
        return view
    if not Path(view).is_file():
        raise InputError(f"--view {view}: no such view or file; give {', '.join(VIEWS)} or a file")
    curve = read_view(view)
    click.echo("\n".join(curve.attrs["notes"]), err=True)
    return curve


COMMANDS = [advise]
