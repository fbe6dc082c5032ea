"""`advise`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from bondmdp.cli.curves import curve_files, load_curves
from bondmdp.cli.market import _as_json, _fitting, _json, _train_from, _warn

if TYPE_CHECKING:
    import datetime

    import pandas as pd


def holdings_file(command: Callable[..., None]) -> Callable[..., None]:
    """Add `--holdings FILE` and the flags that settle its doubts."""
    for option in (
        click.option(
            "--maturity-order",
            type=click.Choice(["day-first", "month-first", "year-first"]),
            help="For holdings' maturities such as 01/02/30.",
        ),
        click.option(
            "--decimal-mark",
            type=click.Choice(["point", "comma"]),
            help="For holdings' values such as 1,250.",
        ),
        click.option(
            "--holdings",
            required=True,
            metavar="FILE",
            help="A table of maturity (years or a date), value and, if wanted, coupon.",
        ),
    ):
        command = option(command)
    return command


def load_holdings(options: dict[str, Any], as_of: "datetime.date") -> "pd.DataFrame":
    """Take what `holdings_file` added out of `options`, read, and print the notes."""
    from bondmdp.files.holdings import read_holdings

    flags = {name: options.pop(name) for name in ("maturity_order", "decimal_mark")}
    holdings = read_holdings(options.pop("holdings"), as_of, **flags)
    click.echo("\n".join(holdings.attrs["notes"]), err=True)
    return holdings


@click.command(
    epilog="Example: bondmdp advise examples/simulated_curves.csv --holdings examples/holdings.csv"
)
@holdings_file
@click.option("--scenario", metavar="FILE", help="Bonds to buy, costs, objective and any model.")
@click.option("--refit", is_flag=True, help="Fit a model even if the scenario has its own.")
@_train_from
@_fitting("10, or what the scenario needs")
@click.option(
    "--draws", type=int, help="Models drawn within the standard errors. [default: 100; desk: 20]"
)
@_as_json
@curve_files
def advise(scenario: str | None, as_json: bool, **options: Any) -> None:
    """Say what to trade on the curves' last date. A model's output, not investment advice."""
    from bondmdp.market.observed import latest_curve
    from paperlib.scenario import Scenario

    loaded = Scenario.load(scenario) if scenario else None
    zeros = load_curves(options).zeros
    holdings = load_holdings(options, latest_curve(zeros).name)
    from bondmdp.advice.text import describe_advice
    from bondmdp.advice.trade import advise

    advice = advise(zeros, holdings, loaded, progress=True, **options)
    _warn(advice["warnings"])
    click.echo(_json(advice) if as_json else describe_advice(advice))


COMMANDS = [advise]
