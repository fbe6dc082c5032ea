"""`fit` and `backtest`."""

import json
import math
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import click

from bondmdp.cli.curves import curve_files, load_curves
from bondmdp.cli.holdings import holdings_file, load_holdings

_as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
_train_from = click.option(
    "--train-from", metavar="YYYY-MM", help="The first month fitted. [default: the file's]"
)


def _fitting(longest: str) -> Callable[..., Any]:
    """The flags of every command that fits. `longest` says which tenors it fits by default."""
    options = [
        click.option("--decay", type=float, help="Per year. [default: estimated]"),
        click.option(
            "--var",
            type=click.Choice(["diagonal", "full"]),
            default="diagonal",
            show_default=True,
            help="The form of the persistence.",
        ),
        click.option(
            "--max-maturity",
            "max_maturity_years",
            type=click.FloatRange(0, min_open=True),
            metavar="YEARS",
            help=f"The longest tenor fitted. [default: {longest}]",
        ),
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


@click.command(epilog="Example: bondmdp fit examples/simulated_curves.csv --out fitted.toml")
@click.option("--from", "start", metavar="YYYY-MM", help="The first month. [default: the file's]")
@click.option("--to", "end", metavar="YYYY-MM", help="The last month. [default: the file's]")
@click.option(
    "--method", type=click.Choice(["two-step", "kalman"]), default="two-step", show_default=True
)
@_fitting("all")
@click.option("--out", metavar="SCENARIO", help="Write a TOML scenario with the fitted model.")
@_as_json
@curve_files
def fit(out: str | None, as_json: bool, **options: Any) -> None:
    """Estimate the curve model from each month's last yields."""
    from bondmdp._folders import make_folder
    from bondmdp.market.fit import fit_curves
    from bondmdp.market.text import describe_fit
    from paperlib.errors import InputError

    if out:
        if Path(out).is_dir() or Path(out).resolve() in (
            Path(f).resolve() for f in options["files"]
        ):
            raise InputError(f"--out {out}: is a folder or a curve file; name a .toml file")
        make_folder(Path(out).parent)
    result = fit_curves(load_curves(options).zeros, **options)
    _warn(result.warnings)
    click.echo(_json(result.summary()) if as_json else describe_fit(result))
    if out:
        result.save(out)
        click.echo(f"Wrote {out}", err=True)


@click.command(
    epilog="Example: bondmdp backtest examples/simulated_curves.csv --from 2020-12 --to 2023-12 "
    "--out backtest"
)
@click.option("--from", "start", required=True, metavar="YYYY-MM", help="Buy at this month's end.")
@click.option("--to", "end", required=True, metavar="YYYY-MM", help="Stop at this month's end.")
@_train_from
@click.option("--scenario", metavar="FILE", help="Bonds, costs and objective. Its model is unused.")
@click.option("--out", required=True, metavar="DIR", help="For ledger.csv and report.html.")
@click.option("--running", is_flag=True, help="Let bonds age and mature; force no sale.")
@click.option("--design", metavar="FILE", help="For a running book. [default: the frozen one]")
@click.option(
    "--strategies",
    metavar="NAMES",
    callback=lambda _, __, text: text and text.replace(",", " ").split(),
    help="Such as unchanged,exact,ladder. [default: the paper's, or the design's]",
)
@partial(holdings_file, required=False)
@_fitting("10, or what the bonds need")
@_as_json
@curve_files
def backtest(scenario: str | None, out: str, as_json: bool, **options: Any) -> None:
    """Walk forward through history, refitting each month on the past alone."""
    from bondmdp._folders import make_folder
    from bondmdp.market.observed import month_ends, parse_month, window
    from paperlib.scenario import Scenario

    loaded = Scenario.load(scenario) if scenario else None
    source = ", ".join(Path(file).name for file in options["files"])
    zeros = load_curves(options).zeros
    first = parse_month(options["start"], "--from")
    as_of = window(month_ends(zeros), first).index[0] if options.get("holdings") else None
    options["holdings"] = load_holdings(options, as_of)
    make_folder(out)
    from bondmdp.backtest.design import Design
    from bondmdp.backtest.report import describe_backtest, save_backtest
    from bondmdp.backtest.walk import backtest

    options["design"] = options.get("design") and Design.load(options["design"])
    result = backtest(zeros, scenario=loaded, progress=True, **options)
    save_backtest(result, out, source)
    _warn(result.warnings)
    click.echo(_json(result.summary()) if as_json else describe_backtest(result))
    click.echo(f"Wrote {Path(out, 'ledger.csv')} and {Path(out, 'report.html')}", err=True)


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)


def _json(result: dict[str, Any]) -> str:
    """JSON has no NaN: an undefined number is null."""

    def defined(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: defined(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [defined(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(defined(result), indent=2)


COMMANDS = [fit, backtest]
